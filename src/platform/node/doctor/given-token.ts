import { type Config, type ProjectName, projectsOf } from '../../../base/config.ts'
import { UsageError } from '../explain.ts'
import type { Terminal } from '../terminal.ts'

export interface GivenToken {
  project: ProjectName
  jwt: string
}

/** Reads the token from a pipe, so that it appears neither in the terminal nor in the process list. */
export async function readGivenToken(
  config: Config,
  name: string,
  readPipe: Terminal['readPipe'],
): Promise<GivenToken> {
  const names = projectsOf(config).map((project) => project.name)
  const project = names.find((known) => known === name)
  if (!project)
    throw new UsageError(`--token takes the name of a project (${names.join(', ')}). Pipe the token in.`)
  const jwt = (await readPipe()).trim().replace(/^Bearer /i, '')
  if (!jwt) throw new UsageError(`Pipe the token in: echo "$TOKEN" | auth-sync doctor --token ${project}`)
  return { project, jwt }
}
