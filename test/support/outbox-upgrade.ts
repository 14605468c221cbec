import { readFileSync } from 'node:fs'

/** The lines that the changelog puts in front of install.sql, for an outbox of 0.1.0. */
export const [FROM_0_1_0] = /(?<=```sql\n)[^`]*/.exec(readFileSync('CHANGELOG.md', 'utf8'))
