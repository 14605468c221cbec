/** fast-check's options. A run is the same each time, unless SEED is set. CI multiplies the number of cases. */
export const runs = (count, seed = 20_261_219) => ({
  seed: Number(process.env.SEED ?? seed),
  numRuns: count * Number(process.env.RUNS_FACTOR ?? 1),
})
