// Swagger UI is 2 MB, so the browser loads it from a CDN, and runs it only if the hash matches. To upgrade,
// bump swagger-ui-dist in package.json. test/features/openapi.test.ts then prints the new values.
const PACKAGE = 'https://cdn.jsdelivr.net/npm/swagger-ui-dist@5.36.0'

export const pinned = {
  script: {
    url: `${PACKAGE}/swagger-ui-bundle.js`,
    hash: 'sha384-fUpRgC19yPykTqzdrUbdAg8NTiu16NEKf9U12J+IJWCg8/1mEI8f2+PEIz60Wyd+',
  },
  style: {
    url: `${PACKAGE}/swagger-ui.css`,
    hash: 'sha384-z/AtSaOHGn5MJ5auAHXUypohywlIWLBZo1jeGmhdpVIbCnFhxAH92cwdV41oyINc',
  },
}

/** The page's URLs for this service are relative, so that it works wherever an app mounts the routes. */
export const viewerPage = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>supabase-auth-sync API</title>
    <link rel="icon" href="data:," />
    <link rel="stylesheet" href="${pinned.style.url}" integrity="${pinned.style.hash}" crossorigin="anonymous" />
    <script defer src="${pinned.script.url}" integrity="${pinned.script.hash}" crossorigin="anonymous"></script>
    <script defer src="docs/start.js"></script>
  </head>
  <body>
    <main id="viewer">
      <p>This page needs Swagger UI from cdn.jsdelivr.net. Without it, read <a href="openapi.json">openapi.json</a>.</p>
    </main>
  </body>
</html>
`

/** Swagger UI's own filter searches only tags. This filter searches each route's method, path and summary. */
export const startScript = `const opsFilter = (groups, phrase) => {
  const words = phrase.toLowerCase().split(' ')
  const matches = (route) => {
    const line = [route.get('method'), route.get('path'), route.getIn(['operation', 'summary'])].join(' ')
    return words.every((word) => line.toLowerCase().includes(word))
  }
  return groups
    .map((group) => group.update('operations', (routes) => routes.filter(matches)))
    .filter((group) => group.get('operations').size > 0)
}

SwaggerUIBundle({
  dom_id: '#viewer',
  url: new URL('openapi.json', location.href).href,
  plugins: [() => ({ fn: { opsFilter } })],
  filter: true,
  deepLinking: true,
  tryItOutEnabled: true,
  showCommonExtensions: true,
  validatorUrl: null,
})

// Its box says "Filter by tag", which is no longer all that it does.
new MutationObserver(() => {
  const box = document.querySelector('.operation-filter-input')
  if (box) box.placeholder = 'Search routes'
}).observe(document.body, { childList: true, subtree: true })
`
