import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** One `npm pack` for the run, in a folder that also takes the apps that install it. */
export default function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'auth-sync-package-'))
  const report = execFileSync('npm', ['pack', '--json', '--silent', '--pack-destination', folder], {
    encoding: 'utf8',
  })
  const [{ filename, files }] = Object.values(JSON.parse(report))
  project.provide('packed', { tarball: join(folder, filename), files: files.map((file) => file.path) })
  return () => rmSync(folder, { recursive: true })
}
