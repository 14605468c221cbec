import type { Config } from '../../base/config.ts'

/** Adds `level` to a balance whose ledger has levels. Spending never lowers it. */
export function withLevel<T extends { ledger: string; earned: string }>(
  { levels }: Config,
  balance: T,
): T & { level?: string | null } {
  if (!Object.hasOwn(levels, balance.ledger)) return balance
  const reached = Object.entries(levels[balance.ledger] ?? {}).filter(
    ([, threshold]) => Number(balance.earned) >= threshold,
  )
  return { ...balance, level: reached.sort(([, a], [, b]) => b - a)[0]?.[0] ?? null }
}
