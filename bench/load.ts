import { once } from 'node:events'
import { connect } from 'node:net'

export interface Result {
  rate: number
  p50: number
  p99: number
}

export function summarise(latencies: number[], millis: number): Result {
  const sorted = Float64Array.from(latencies).sort()
  const at = (share: number) => sorted[Math.ceil(sorted.length * share) - 1] ?? Number.NaN
  return { rate: (sorted.length * 1000) / millis, p50: at(0.5), p99: at(0.99) }
}

/**
 * Keeps 64 connections busy with GETs, one for each token or until the time is up. It works on bare sockets, because an
 * HTTP client would take more of the machine than the server does. Any status but 200 fails the run.
 */
export function hammer(url: string, tokens: string[], seconds: number): Promise<Result> {
  const { pathname } = new URL(url)
  const requests = tokens.map(
    (token) => `GET ${pathname} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer ${token}\r\n\r\n`,
  )
  return hammerWith(url, requests, seconds)
}

/** The same with any requests, each as HTTP text. */
export async function hammerWith(url: string, texts: string[], seconds: number): Promise<Result> {
  const { port } = new URL(url)
  const requests = texts.map((text) => Buffer.from(text))
  const latencies: number[] = []
  const started = performance.now()
  let sent = 0

  function connection(): Promise<unknown> {
    let [sentAt, pending] = [0, '']
    function send(): void {
      sentAt = performance.now()
      if (sent === requests.length || sentAt - started >= seconds * 1000) socket.end()
      else socket.write(requests[sent++] ?? '')
    }
    function receive(length: number, buffer: Buffer): boolean {
      pending += buffer.toString('latin1', 0, length)
      const bodyStart = pending.indexOf('\r\n\r\n') + 4
      if (bodyStart < 4 || pending.length < bodyStart + Number(/content-length: (\d+)/i.exec(pending)?.[1]))
        return true
      if (!pending.startsWith('HTTP/1.1 200')) socket.destroy(new Error(pending))
      latencies.push(performance.now() - sentAt)
      pending = ''
      send()
      return true
    }
    const socket = connect(
      {
        host: '127.0.0.1',
        port: Number(port),
        noDelay: true,
        onread: { buffer: Buffer.alloc(16_384), callback: receive },
      },
      send,
    )
    socket.setTimeout(20_000, () => socket.destroy(new Error('No answer')))
    return once(socket, 'close')
  }

  await Promise.all(Array.from({ length: 64 }, connection))
  return summarise(latencies, performance.now() - started)
}

/** Does `work` once for each item, `width` at a time. */
export async function measure<T>(
  items: T[],
  width: number,
  work: (item: T) => Promise<unknown>,
): Promise<Result> {
  const queue = items.values()
  const latencies: number[] = []
  const started = performance.now()
  async function worker(): Promise<void> {
    for (const item of queue) {
      const at = performance.now()
      await work(item)
      latencies.push(performance.now() - at)
    }
  }
  await Promise.all(Array.from({ length: width }, worker))
  return summarise(latencies, performance.now() - started)
}

export const median = (results: Result[]): Result =>
  results.toSorted((a, b) => a.rate - b.rate)[results.length >> 1] as Result

export function report(name: string, { rate, p50, p99 }: Result, note = ''): void {
  const millis = (value: number) => `${value.toFixed(1).padStart(6)} ms`
  console.log(
    `${name.padEnd(38)} ${Math.round(rate).toLocaleString('en').padStart(7)}/s   p50 ${millis(p50)}   p99 ${millis(p99)}   ${note}`,
  )
}

/** How many times as fast `ours` is as `theirs`: the median of the rounds, and their range. */
export function describeRatio(ours: Result[], theirs: Result[], lead = 'auth-sync is'): string {
  const ratios = theirs.map(({ rate }, round) => (ours[round]?.rate ?? 0) / rate).sort((a, b) => a - b)
  const [least, middle, most] = [0, ratios.length >> 1, -1].map((place) => ratios.at(place)?.toFixed(2))
  return `${lead} ${middle}x (${least} to ${most})`
}
