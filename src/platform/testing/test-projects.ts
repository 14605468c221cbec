import { type FakeProject, startFakeProject } from './fake-project.ts'
import { checkReceiver, type Receiver, reportsOf } from './report.ts'
import { signIn, type TestProject } from './test-user.ts'

/** This interface is public API: apps rely on every member in their own tests. */
export interface TestProjects {
  /** The environment variables for both projects. Add `DATABASE_URL` yourself. */
  env: Record<string, string>
  business: TestProject
  client: TestProject
  /** Sets where webhooks go: an app that mounts `auth.routes`, or the URL where they are mounted. */
  reportTo(appOrUrl: Receiver): void
  close(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
}

/** Starts an in-memory business and client project on 127.0.0.1. Tokens and webhooks have real signatures. */
export async function createTestProjects(): Promise<TestProjects> {
  const [business, client] = await Promise.all([startFakeProject('business'), startFakeProject('client')])
  let receiver: Receiver | undefined

  const publicPartOf = (project: FakeProject): TestProject => ({
    signIn: (options) => signIn(project, () => reportsOf(project, receiver), options),
  })
  async function close(): Promise<void> {
    await Promise.all([business.close(), client.close()])
  }

  return {
    env: { ...business.env, ...client.env },
    business: publicPartOf(business),
    client: publicPartOf(client),
    reportTo(appOrUrl) {
      receiver = checkReceiver(appOrUrl)
    },
    close,
    [Symbol.asyncDispose]: close,
  }
}
