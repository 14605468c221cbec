import * as fc from 'fast-check'
import { CompactSign, decodeJwt } from 'jose'
import { expect, test } from 'vitest'
import { asRow, signWebhook } from '../support/fake-project.ts'
import { rawWorkbook, workbook } from '../support/files.ts'
import { runs } from '../support/runs.ts'
import { ADMIN_API_KEY, useWorld } from '../support/world.ts'

const w = useWorld()
const expectNoFault = (reply) => void expect(reply.status, w.logs.at(-1)).toBeLessThan(500)

const nastyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom(
    ...[
      '',
      ' ',
      '\0',
      '\ud800',
      "'; --",
      '%',
      '\\',
      '__proto__',
      'x'.repeat(3000),
      '-1',
      '0',
      '1e99',
      '99999999999999999999',
      'true',
    ],
    ...[
      'infinity',
      '-infinity',
      '0000-01-01T00:00:00Z',
      '0001-01-01T00:00:00+23:59',
      '9999-12-31T23:59:59-23:59',
      '294276-01-01T00:00:00+00:00',
      '2026-02-30',
    ],
    ...[
      'a@example.com',
      'owner',
      'https://example.com',
      '00000000-0000-0000-0000-000000000000',
      '-9999999999999999_00000000-0000-0000-0000-000000000000',
    ],
  ),
)
const nasty = fc.oneof(
  { weight: 3, arbitrary: nastyText },
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(undefined, 1e300, -1e15, 0.5),
)

/** A valid object with a few of its fields spoilt, which gets further into the code than noise does. */
const spoilt = (valid) =>
  fc
    .array(fc.tuple(fc.constantFrom(...Object.keys(valid)), nasty), { maxLength: 2 })
    .map((changes) => ({ ...valid, ...Object.fromEntries(changes) }))

const corrupted = (bytes) =>
  fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 }).map((changes) => {
    const copy = Buffer.from(bytes)
    for (const [at, byte] of changes) copy[at] = byte
    return copy
  })

test('a mangled token is a 401', async () => {
  const [header, payload, signature] = (await w.client.token(w.client.addUser())).split('.')
  const part = fc.oneof(
    fc.jsonValue().map((value) => Buffer.from(JSON.stringify(value)).toString('base64url')),
    fc.stringMatching(/^[!-~]{0,40}$/),
  )
  const headers = spoilt({ ...w.client.keys[0].jwk, crit: undefined, b64: undefined, typ: 'x' }).map(
    (value) => Buffer.from(JSON.stringify(value)).toString('base64url'),
  )
  const tokens = fc.oneof(
    fc.tuple(fc.oneof(part, headers), fc.constant(payload), fc.constant(signature)),
    fc.tuple(fc.constant(header), part, part),
    fc.array(part),
  )
  await fc.assert(
    fc.asyncProperty(
      tokens,
      async (parts) => void expect((await w.as('client', parts.join('.')).get('/me')).status).toBe(401),
    ),
    runs(60),
  )
})

test('a signed token with odd claims is never a 500', async () => {
  const { alg, kid, privateKey } = w.client.keys[0]
  const valid = decodeJwt(await w.client.token(w.client.addUser()))
  const metadata = fc.record({
    user_metadata: spoilt({ name: 'Ann' }),
    app_metadata: fc.record({ providers: fc.array(nasty) }),
  })
  await fc.assert(
    fc.asyncProperty(spoilt(valid), metadata, fc.uuid(), async (claims, more, sub) => {
      const payload = Buffer.from(
        JSON.stringify({ ...claims, ...more, ...(claims.sub === valid.sub && { sub }) }),
      )
      expectNoFault(
        await w
          .as('client', await new CompactSign(payload).setProtectedHeader({ alg, kid }).sign(privateKey))
          .get('/me'),
      )
    }),
    runs(60),
  )
})

test('a signed webhook with odd contents is never a 500, nor is the user that it leaves', async () => {
  const record = spoilt({
    ...asRow(w.client.addUser()),
    id: null,
    banned_until: null,
    deleted_at: null,
    phone_confirmed_at: null,
  })
  const envelope = fc.oneof(
    ...['INSERT', 'UPDATE', 'DELETE'].map((type) =>
      spoilt({ type, schema: 'auth', table: 'users', changed_at: undefined }),
    ),
  )
  await fc.assert(
    fc.asyncProperty(envelope, record, fc.uuid(), async (outer, fields, id) => {
      const row = { ...fields, id: fields.id ?? id }
      const body = JSON.stringify({ ...outer, record: row, old_record: row })
      expectNoFault(await w.root.post('/webhooks/client', body, signWebhook(w.client.webhookSecret, body)))
      expectNoFault(await w.admin.get(`/users/${id}`))
    }),
    runs(80),
  )
})

test('no route gives a 500 for odd parameters or bodies', async () => {
  const company = await w.company()
  const [customer, ann] = [await company.add({ name: 'Ann' }), await w.signUp('client')]
  const target = await w.signUp('business')
  await target.get('/me')
  const tokens = { business: company.owner.token, client: ann.token, admin: ADMIN_API_KEY }
  const { paths } = (await w.root.get('/openapi.json')).body

  /** Values that are about right for a schema, mixed with wrong ones. */
  function near(schema = {}) {
    if (schema.properties) {
      const fields = Object.entries(schema.properties).map(([name, field]) => [name, near(field)])
      return fc.record(Object.fromEntries(fields), { requiredKeys: schema.required ?? [] })
    }
    if (schema.items) return fc.array(near(schema.items), { maxLength: 3 })
    return fc.oneof(
      nasty,
      fc.constantFrom(...(schema.enum ?? ['word', '12.50', target.id, 'b@example.com', true, null])),
    )
  }
  const inUrl = (value) =>
    encodeURIComponent((typeof value === 'string' ? value : (JSON.stringify(value) ?? '')).toWellFormed())

  for (const [path, item] of Object.entries(paths).filter(([path]) => path.startsWith('/api/'))) {
    const surface = path.split('/')[2]
    const known = { companyId: company.id, id: surface === 'admin' ? target.id : customer.id }

    for (const [method, { parameters = [], requestBody }] of Object.entries(item)) {
      // These take no input, or would end the accounts that the rest needs.
      if (
        (parameters.length === 0 && !requestBody) ||
        (method === 'delete' && /(companyId\}|users\/\{id\}(\/sessions)?)$/.test(path))
      )
        continue
      const values = fc.record(
        Object.fromEntries(
          parameters.map(({ name, schema }) => [
            name,
            known[name]
              ? fc.oneof({ weight: 5, arbitrary: fc.constant(known[name]) }, nastyText)
              : near(schema),
          ]),
        ),
        { requiredKeys: parameters.filter((parameter) => parameter.required).map(({ name }) => name) },
      )
      const body = requestBody
        ? near(requestBody.content['application/json']?.schema)
        : fc.constant(undefined)

      await fc.assert(
        fc.asyncProperty(values, body, async (given, json) => {
          const query = parameters
            .filter((parameter) => parameter.in === 'query' && parameter.name in given)
            .map(({ name }) => `${name}=${inUrl(given[name])}`)
          const url = `${path.slice(5 + surface.length).replace(/\{(\w+)\}/g, (_, name) => inUrl(given[name]).replace(/^\.*$/, '-'))}?${query.join('&')}`
          expectNoFault(
            await w
              .as(surface, tokens[surface])
              [method](url, JSON.stringify(json), { 'Content-Type': 'application/json' }),
          )
        }),
        runs(5),
      )
    }
  }
}, 600_000)

test('a corrupt file is never a 500', async () => {
  const company = await w.company()
  const csv = Buffer.from(
    'name,email,phone\r\n"Lee, Zoë",zoe@example.com,+49 151\r\nBo,bo@example.com,555\r\n',
  )
  const xlsx = await workbook([
    ['name', 'email'],
    ['Ann', 'ann@example.com'],
  ])
  const cell = fc.record({
    r: fc.constantFrom('A1', 'B2', 'XFD9', 'ZZZZZZ1', '', '!'),
    t: fc.constantFrom('s', 'n', 'str', 'b', '?'),
    v: fc.constantFrom('0', '7', '-1', 'NaN', 'name', '_xD800_', '_x0000_'),
  })
  const sheet = fc
    .array(fc.tuple(fc.constantFrom('1', '2', '-5', '2.5', '1e99', 'x'), fc.array(cell, { maxLength: 3 })))
    .map((rows) =>
      rawWorkbook(
        rows
          .map(
            ([r, cells]) =>
              `<row r="${r}">${cells.map(({ r, t, v }) => `<c r="${r}" t="${t}"><v>${v}</v></c>`).join('')}</row>`,
          )
          .join(''),
        '<si><t>name</t></si>',
      ),
    )
  const text = fc
    .array(fc.oneof(nastyText, fc.constantFrom(',', '"', '\n', ';')))
    .map((pieces) => `name,email\n${pieces.join('')}`)
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.uint8Array(), corrupted(csv), corrupted(xlsx), sheet, text), async (file) =>
      expectNoFault(await company.import(await file)),
    ),
    runs(80),
  )
}, 600_000)
