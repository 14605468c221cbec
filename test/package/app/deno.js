import { app } from './app.js'

const { port } = Deno.serve({ hostname: '127.0.0.1', port: 0 }, app.fetch).addr
console.log(`Port ${port}.`)
