import { afterAll } from 'vitest'
import { dropDatabases } from './database.ts'

// A run makes some 300 databases. Left until the end, they would fill 2.5 GB and take long to delete.
afterAll(dropDatabases)
