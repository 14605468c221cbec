import { execSync } from 'node:child_process'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'
import { expect, onTestFinished } from 'vitest'

export function launchBrowser() {
  const executablePath =
    process.env.CHROMIUM ??
    execSync('command -v chromium || command -v google-chrome', { encoding: 'utf8' }).trim()
  return chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
  })
}

/** Fails its test on a script error, a breach of the content security policy, or a request that leaves loopback. */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1180, height: 760 }, ...options })
  page.setDefaultTimeout(15_000)
  const faults = []
  page.on('pageerror', (error) => faults.push(error.message))
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  )
  page.on(
    'request',
    (request) => !/^http:\/\/(127\.0\.0\.1|localhost):/.test(request.url()) && faults.push(request.url()),
  )
  onTestFinished(async () => {
    await page.close()
    expect(faults).toEqual([])
  })
  await page.goto(url)
  return page
}

export const openConsole = (browser, url, options) => openPage(browser, `${url}/admin`, options)

/** What axe finds in one page or frame, with its best practices and the rule on labels that is off by default. */
export async function axeFindings(frame) {
  if (!(await frame.evaluate(() => 'axe' in window))) await frame.evaluate(axe.source)
  const { violations } = await frame.evaluate(() =>
    window.axe.run({
      iframes: false,
      preload: false,
      rules: { 'label-content-name-mismatch': { enabled: true } },
    }),
  )
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))
}

export const shot = async (page, name) => {
  if (!process.env.SCREENSHOTS) return
  mkdirSync(process.env.SCREENSHOTS, { recursive: true })
  await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true })
}
export const textOf = (locator) => expect.poll(() => locator.innerText(), { timeout: 15_000 })
