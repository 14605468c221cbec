import { text } from 'node:stream/consumers'
import { type Config, type ProjectName, projectsOf } from '../../../base/config.ts'
import { UsageError } from '../explain.ts'

export interface GivenToken {
  project: ProjectName
  jwt: string
}

/** Reads the token from a pipe, so that it appears neither in the terminal nor in the process list. */
export async function readGivenToken(config: Config, name: string): Promise<GivenToken> {
  const names = projectsOf(config).map((project) => project.name)
  const project = names.find((known) => known === name)
  if (!project)
    throw new UsageError(`--token takes the name of a project (${names.join(', ')}). Pipe the token in.`)
  const jwt = process.stdin.isTTY ? '' : (await text(process.stdin)).trim().replace(/^Bearer /i, '')
  if (!jwt) throw new UsageError(`Pipe the token in: echo "$TOKEN" | auth-sync doctor --token ${project}`)
  return { project, jwt }
}
