import type postgres from 'postgres'
import { fromTemplate } from './template.ts'

/** A statement that is sent when it is awaited, or together with others by `runTogether`. */
export class Query<Row = object> implements PromiseLike<postgres.RowList<(Row & postgres.Row)[]>> {
  readonly text: string
  readonly parameters: unknown[]
  readonly prepare: boolean
  private readonly send: (query: Query) => Promise<unknown>
  private asArrays = false

  constructor(
    send: (query: Query) => Promise<unknown>,
    text: string,
    parameters: unknown[],
    prepare: boolean,
  ) {
    this.send = send
    this.text = text
    this.parameters = parameters
    this.prepare = prepare
  }

  values(): this {
    this.asArrays = true
    return this
  }

  /** Makes the driver's own query, which can be sent only once. */
  on(sql: postgres.ISql, parameters = this.parameters): postgres.PendingQuery<postgres.Row[]> {
    const { text, prepare, standsAlone } = this
    const query =
      prepare && !standsAlone
        ? fromTemplate(sql, text, parameters)
        : sql.unsafe(text, parameters as never[], { simple: standsAlone })
    return (this.asArrays ? query.values() : query) as never
  }

  /** True for a statement that cannot be part of a batch, such as VACUUM, or several statements in one text. */
  get standsAlone(): boolean {
    return this.parameters.length === 0 && !/^\s*(select|with|insert|update|delete)\b[^;]*$/i.test(this.text)
  }

  // biome-ignore lint/suspicious/noThenProperty: it is awaited as the driver's own queries are
  then<A, B = never>(
    done?: ((rows: postgres.RowList<(Row & postgres.Row)[]>) => A | PromiseLike<A>) | null,
    failed?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return (this.send(this as Query) as Promise<never>).then(done, failed)
  }
}
