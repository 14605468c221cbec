#!/usr/bin/env node
// Checked before anything else loads: an old Node would fail on the way with a baffling error.
const [major, minor] = process.versions.node.split('.').map(Number)

// V8 takes these flags only at start-up. So the process replaces itself, keeping its id, unless its owner has
// tuned the heap or talks to it by IPC.
const heapFlags = [
  // On a large machine V8 would otherwise hold some 150 MB of garbage.
  '--max-semi-space-size=8',
  '--heap-growing-percent=20',
  '--initial-old-space-size=80',
  // With a small heap V8 mistakes each request's objects for long-lived ones, which costs a tenth of the speed.
  '--no-allocation-site-pretenuring',
  // One thread collects so small a heap with less work than several.
  '--no-parallel-scavenge',
]
const tuned = /semi.space.size/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)

if (major < 22 || (major === 22 && minor < 12)) {
  console.error(`auth-sync needs Node 22.12 or later, and this is Node ${process.versions.node}.`)
  process.exitCode = 1
} else if (process.execve && process.platform !== 'win32' && !process.send && !tuned) {
  process.removeAllListeners('warning')
  process.execve(
    process.execPath,
    [process.execPath, ...heapFlags, ...process.execArgv, ...process.argv.slice(1)],
    process.env,
  )
} else {
  import('../dist/cli.js')
}
