import type { Transaction } from '../db/connect.ts'
import { events } from './tables.ts'
import type { Actor, NewEvent } from './types.ts'

/** Keeps a statement well below the 65,535 parameters that Postgres takes. */
const BATCH = 1000

/** Takes a transaction, so that a change and its events commit together or not at all. */
export async function recordEvents(
  tx: Transaction,
  actor: Actor,
  happened: NewEvent | NewEvent[],
): Promise<void> {
  const rows = [happened].flat().map((event) => ({ ...event, actorType: actor.type, actorId: actor.id }))
  for (let start = 0; start < rows.length; start += BATCH) {
    await tx.insert(events).values(rows.slice(start, start + BATCH))
  }
}
