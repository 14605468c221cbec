import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import * as z from 'zod'
import { freePort } from './listen.ts'
import { SettingError } from './setting-error.ts'

// `app` is for the developer's own app, which would otherwise ask for the service's port.
const USUAL = {
  service: 3000,
  app: 3001,
  demo: 3002,
  business: 8001,
  client: 8002,
  superadmin: 8003,
  postgres: 8004,
}
type Ports = typeof USUAL
const parts = Object.keys(USUAL) as (keyof Ports)[]
const portNumber = z.int().min(1).max(65535)

const isFree = async (port: number) => (await freePort(port)) === port

/** Finds a free port for each part that the file does not name yet. */
async function choose(file: string, reserved?: number): Promise<Ports> {
  const kept = existsSync(file) ? read(file) : {}
  const ports = { ...USUAL, ...kept }
  const given = new Set(Object.values(kept))
  for (const part of parts.filter((part) => !(part in kept))) {
    const isReserved = () => part !== 'service' && ports[part] === reserved
    while (given.has(ports[part]) || isReserved() || !(await isFree(ports[part]))) ports[part]++
    given.add(ports[part])
  }
  writeFileSync(file, `${JSON.stringify(ports, null, 2)}\n`)
  return ports
}

function read(file: string): Partial<Ports> {
  try {
    return z.partialRecord(z.enum(parts), portNumber).parse(JSON.parse(readFileSync(file, 'utf8')))
  } catch {
    throw new SettingError(`${file} must give a port for each of ${parts.join(', ')}. Mend it or delete it.`)
  }
}

/**
 * The first run takes free ports and keeps them in `file`. Later runs stop rather than move, because
 * apps hold the addresses. `PORT` moves the service for one run.
 */
export async function keptPorts(file: string, PORT?: string): Promise<Ports> {
  const asked = PORT ? Number(PORT) : undefined
  if (asked !== undefined && asked !== 0) {
    if (!portNumber.safeParse(asked).success) throw new SettingError('PORT must be a number from 0 to 65535.')
    if (!(await isFree(asked))) throw new SettingError(`Port ${asked}, which PORT names, is taken.`)
  }

  const kept = await choose(file, asked)
  const ports = { ...kept, service: asked ?? kept.service }
  const ours = parts.filter((part) => part !== 'app')
  for (const part of ours) {
    const port = ports[part]
    const other = ours.find((other) => other !== part && ports[other] === port)
    if (other) throw new SettingError(`Port ${port} is given to both ${part} and ${other}. See ${file}.`)
    if (port === 0 || (await isFree(port))) continue
    throw new SettingError(
      `Port ${port} (${part}) is taken, perhaps by another \`npm run dev\`. Free it, or change it in ${file}.`,
    )
  }
  return ports
}
