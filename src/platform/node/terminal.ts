/** What a command takes from the process that runs it. */
export interface Terminal {
  env: NodeJS.ProcessEnv
  /** Where to look for `.env`. */
  folder: string
  /** The text that is piped in, or '' if there is no pipe. */
  readPipe(): Promise<string>
  console: Pick<Console, 'log' | 'error'>
  /** Emits SIGINT and SIGTERM. */
  signals: NodeJS.EventEmitter
}
