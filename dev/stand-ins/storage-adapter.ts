import type { App } from '@supabase/lite'
import type { Sql } from 'postgres'

type StorageAdapter = NonNullable<App['_storageAdapter']>

/** Lite's Storage needs somewhere to put the bytes, and exports no adapter. This one uses the project's database. */
export async function databaseStorage(sql: Sql): Promise<StorageAdapter> {
  await sql`create schema if not exists stand_in`
  await sql`create table if not exists stand_in.bytes (path text primary key, type text not null, body bytea not null)`

  async function read(bucket: string, key: string) {
    const [row] =
      await sql`select type, body, md5(body) from stand_in.bytes where path = ${`${bucket}/${key}`}`
    if (!row) throw new Error('No such object')
    const size = row.body.length
    const metadata = {
      mimetype: row.type,
      size,
      contentLength: size,
      eTag: row.md5,
      cacheControl: 'no-cache',
    }
    return { metadata, httpStatusCode: 200, body: row.body }
  }

  async function remove(bucket: string, keys: string[]): Promise<void> {
    await sql`delete from stand_in.bytes where path = any(${keys.map((key) => `${bucket}/${key}`)})`
  }

  const unsupported = () => Promise.reject(new Error('Not supported by the stand-in'))
  return {
    driver: undefined,
    getObject: read,
    headObject: async (bucket, key) => (await read(bucket, key)).metadata,
    async uploadObject(bucket, key, _version, body, type) {
      const bytes = Buffer.from(await new Response(body as BodyInit).arrayBuffer())
      await remove(bucket, [key])
      await sql`insert into stand_in.bytes values (${`${bucket}/${key}`}, ${type}, ${bytes})`
      return (await read(bucket, key)).metadata
    },
    deleteObject: (bucket, key) => remove(bucket, [key]),
    deleteObjects: remove,
    copyObject: unsupported,
    privateAssetUrl: unsupported,
  }
}
