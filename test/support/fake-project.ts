export { startFakeProject } from '../../src/platform/testing/fake-project.ts'
export { createKey } from '../../src/platform/testing/keys.ts'
export { asRow, signWebhook } from '../../src/platform/testing/webhooks.ts'
