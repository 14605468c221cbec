import { ConfigError } from '../../base/config.ts'

/** For each ledger, the names of its levels and how much must have been earned for each. */
export type LevelOptions = Record<string, Record<string, number>>

/** Adds `level` to a balance whose ledger has levels. Spending never lowers it. */
export type WithLevel = <T extends { ledger: string; earned: string }>(
  balance: T,
) => T & { level?: string | null }

export function createLevels(options: LevelOptions = {}): WithLevel {
  const ladders = new Map(
    Object.entries(options).map(([ledger, levels]) => [
      ledger,
      Object.entries(levels).sort(([, a], [, b]) => b - a),
    ]),
  )
  for (const [ledger, ladder] of ladders) {
    if (ladder.some(([, threshold]) => !Number.isFinite(threshold)))
      throw new ConfigError([`levels.${ledger} must give a number for each level`])
  }
  return (balance) => {
    const ladder = ladders.get(balance.ledger)
    return ladder
      ? {
          ...balance,
          level: ladder.find(([, threshold]) => Number(balance.earned) >= threshold)?.[0] ?? null,
        }
      : balance
  }
}
