import { existsSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { readDatabaseUrl } from './config.ts'
import { explain, UsageError } from './node/explain.ts'
import { migrate } from './node/migrate.ts'
import { serve } from './node/serve.ts'

const usage = `Usage: auth-sync <command>

  serve [--no-migrate]              Migrate, then serve the API until SIGTERM or SIGINT
  migrate                           Bring the database up to date

Settings come from the environment, or from .env in this folder.`

const flag = { type: 'boolean' } as const

/** Each command takes its arguments and gives its exit code. */
const commands: Record<string, (args: string[]) => Promise<number>> = {
  async serve(args) {
    const { values } = parseArgs({ args, options: { 'no-migrate': flag } })
    const service = await serve(process.env, { migrate: !values['no-migrate'] })
    await new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve))
    service.services.log.info('shutting down')
    await service.close()
    return 0
  },

  async migrate(args) {
    parseArgs({ args })
    const applied = await migrate(readDatabaseUrl(process.env))
    console.log(applied === 0 ? 'The database is up to date.' : `Applied ${applied} migration(s).`)
    return 0
  },
}

async function main([name = '', ...args]: string[]): Promise<number> {
  if (name === 'help' || [name, ...args].some((arg) => arg === '--help' || arg === '-h')) {
    console.log(usage)
    return 0
  }
  try {
    const command = Object.hasOwn(commands, name) ? commands[name] : undefined
    if (!command) throw new UsageError(name ? `Unknown command "${name}".` : 'Name a command.')
    if (existsSync('.env')) process.loadEnvFile()
    return await command(args)
  } catch (error) {
    const { message, isUsage } = explain(error)
    console.error(isUsage ? `${message}\n\n${usage}` : message)
    return isUsage ? 2 : 1
  }
}

process.exitCode = await main(process.argv.slice(2))
