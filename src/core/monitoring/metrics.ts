import { type Scope, scopes } from '../../base/scope.ts'

// What this process has counted since it began. Counting is a map lookup and an addition.

class Counter extends Map<string, number> {
  add(label: string, amount = 1): void {
    this.set(label, (this.get(label) ?? 0) + amount)
  }
}

/** In seconds. */
export const latencyBounds = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, Infinity]

class Latency {
  readonly counts = latencyBounds.map(() => 0)
  sum = 0

  add(seconds: number): void {
    const bucket = latencyBounds.findIndex((bound) => seconds <= bound)
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1
    this.sum += seconds
  }
}

/** An outcome is `ok`, or an error code. */
export function createMetrics() {
  const byScope = scopes.map((scope) => [scope, new Counter([['ok', 0]])])
  return {
    requests: new Counter([['ok', 0]]),
    latency: new Latency(),
    webhooks: Object.fromEntries(byScope) as Record<Scope, Counter>,
    links: new Counter([
      ['email', 0],
      ['code', 0],
    ]),
  }
}

export type Metrics = ReturnType<typeof createMetrics>
