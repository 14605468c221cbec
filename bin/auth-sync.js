#!/usr/bin/env node
// Checked before anything else loads: an old Node would fail on the way with a baffling error.
const [major, minor] = process.versions.node.split('.').map(Number)

if (major < 22 || (major === 22 && minor < 12)) {
  console.error(`auth-sync needs Node 22.12 or later, and this is Node ${process.versions.node}.`)
  process.exitCode = 1
} else {
  import('../dist/cli.js')
}
