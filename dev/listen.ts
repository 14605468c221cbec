import { listen } from '../src/platform/testing/listen.ts'

export { listen }

/** The preferred port if it is free, else any free one. */
export async function freePort(preferred = 0): Promise<number> {
  const answer = () => new Response()
  const probe = await listen(answer, preferred).catch(() => listen(answer))
  await probe.close()
  return probe.port
}
