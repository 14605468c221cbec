import { type FakeProject, startFakeProject } from './fake-project.ts'
import { checkReceiver, type Receiver, reportsOf } from './report.ts'
import { signIn, type TestProject } from './test-user.ts'

/** All of it is a promise to the apps that use it. */
export interface TestProjects {
  /** The settings of both projects. Add `DATABASE_URL`. */
  env: Record<string, string>
  business: TestProject
  client: TestProject
  /** Says where webhooks go: to an app that mounts `auth.routes`, or to the URL where it does. */
  reportTo(appOrUrl: Receiver): void
  close(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
}

/** Starts a business and a client project in memory, on loopback. Their tokens and webhooks are really signed. */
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
