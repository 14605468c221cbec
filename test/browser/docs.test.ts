import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { createAuthSync } from '../../src/index.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { useWorld } from '../support/world.ts'
import { launchBrowser, shot, textOf } from './browser.ts'

const w = useWorld()
let browser = null

beforeAll(async () => {
  browser = await launchBrowser()
})
afterAll(() => browser?.close())

/** Answers for the CDN from the npm package, and lets no other request leave loopback. */
async function openDocs(url, alter = (file) => file) {
  const page = await browser.newPage({ viewport: { width: 1180, height: 760 } })
  onTestFinished(() => page.close())
  // Swagger UI draws every route at once, which takes long on a busy machine.
  page.setDefaultTimeout(45_000)
  const faults = []
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()))
  await page.route(
    ({ hostname }) => !['127.0.0.1', 'localhost'].includes(hostname),
    (route) => {
      const address = route.request().url()
      const [, file] =
        address.match(/^https:\/\/cdn\.jsdelivr\.net\/npm\/swagger-ui-dist@[\d.]+\/([\w.-]+)$/) ?? []
      if (!file) {
        faults.push(address)
        return route.abort()
      }
      return route.fulfill({
        body: alter(readFileSync(new URL(import.meta.resolve(`swagger-ui-dist/${file}`)))),
        contentType: file.endsWith('.css') ? 'text/css' : 'text/javascript',
        headers: { 'Access-Control-Allow-Origin': '*' },
      })
    },
  )
  await page.goto(`${url}/docs`)
  return { page, faults }
}

async function underPrefix() {
  const auth = createAuthSync({ env: w.env })
  const server = serve({
    fetch: new Hono().route('/sync', auth.routes).fetch,
    hostname: '127.0.0.1',
    port: 0,
  })
  await once(server, 'listening')
  onTestFinished(async () => {
    server.close()
    await auth.close()
  })
  return `http://127.0.0.1:${server.address().port}/sync`
}

async function onWorkerd() {
  const worker = await launchOnWorkerd(w.env)
  onTestFinished(worker.close)
  return worker.url
}

test.each([
  ['on Node', () => w.url],
  ['under a prefix', underPrefix],
  ['on Workers', onWorkerd],
])(
  'a developer finds a route and tries it, %s',
  async (where, start) => {
    const url = await start()
    const ann = await w.signUp('client')
    const { page, faults } = await openDocs(url)

    await page.getByPlaceholder('Search routes').fill('client Avatar address')
    await expect.poll(() => page.locator('.opblock-summary-path').allInnerTexts()).toEqual(['/api/client/me'])

    await page.locator('.opblock .authorization__btn').click()
    await page.locator('.modal-ux input').fill(ann.token)
    await page.getByRole('button', { name: 'Apply credentials' }).click()
    await page.locator('.modal-ux .btn-done').click()

    await page.locator('.opblock-summary-control').click()
    await textOf(page.locator('.responses-table')).toContain('token_expired')
    await page.locator('.opblock textarea').fill('{ "globalName": "Ann Lee" }')
    await page.getByRole('button', { name: 'Execute' }).click()
    await textOf(page.locator('.live-responses-table')).toContain('"globalName": "Ann Lee"')
    await textOf(page.locator('.request-url pre')).toBe(`${url}/api/client/me`)
    await shot(page, `docs ${where}`)

    expect((await ann.get('/me')).body.globalName).toBe('Ann Lee')
    expect(await page.evaluate(() => JSON.stringify([localStorage, sessionStorage]))).not.toContain(ann.token)
    expect(faults).toEqual([])
  },
  120_000,
)

test('a viewer that is not the pinned one does not run, and the page points to the document', async () => {
  const { page, faults } = await openDocs(w.url, (file) => `${file}\n`)
  expect(faults.join()).toContain('integrity')
  expect(await page.evaluate(() => 'SwaggerUIBundle' in window)).toBe(false)
  await textOf(page.locator('main')).toContain('read openapi.json')
})
