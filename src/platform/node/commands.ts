import { readFileSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { readConfig, readDatabaseUrl, readMetadataKeys } from '../../base/config.ts'
import { connect } from '../../base/db/connect.ts'
import { scopes } from '../../base/scope.ts'
import { databaseSettings } from '../../base/settings.ts'
import type { Services } from '../../core/services.ts'
import { chosenFeatures } from '../all-features.ts'
import { adoptCommand } from './adopt/command.ts'
import { doctor } from './doctor/doctor.ts'
import { loadEnvFile } from './env-file.ts'
import { explain, UsageError } from './explain.ts'
import { migrate } from './migrate.ts'
import { installSql, uninstallSql } from './project-sql.ts'
import { reconcileCommand } from './reconcile-command.ts'
import { createRuntime } from './runtime.ts'
import { serve } from './serve.ts'
import type { Terminal } from './terminal.ts'

const usage = `Usage: auth-sync <command>

  serve [--no-migrate]                  Migrate, then serve the API until SIGTERM or SIGINT
  migrate                               Bring the database up to date
  adopt [--dry-run]                     Add what is missing to a database that already has users tables
  reconcile [--dry-run]                 Make the shadow rows agree with Supabase Auth
    --accept-project                      Accept a project that lacks most of this database's users
    --allow-mass-deletion                 Delete the users whom Auth no longer has, however many
    --delete-unknown                      Delete the rows whose user the project has never shown us
    --force                               All three options above
  doctor [--token <project>]            Check the set-up, and a user's access token that is piped in
  sql <business|client> [--uninstall]   Print the SQL to run in that Supabase project
  --version                             Print the package's version

Settings come from the environment, or from .env in this folder.`

const flag = { type: 'boolean' } as const

async function withServices(
  terminal: Terminal,
  command: (services: Services) => Promise<number>,
): Promise<number> {
  const config = readConfig(terminal.env, databaseSettings)
  const { services, close } = createRuntime(
    config,
    connect(readDatabaseUrl(terminal.env), config.database),
    chosenFeatures(terminal.env),
    { writeLog: terminal.console.log },
  )
  return command(services).finally(close)
}

/** Each command takes its arguments and gives its exit code. */
const commands: Record<string, (args: string[], terminal: Terminal) => Promise<number>> = {
  async serve(args, terminal) {
    const { values } = parseArgs({ args, options: { 'no-migrate': flag } })
    const service = await serve(terminal.env, {
      migrate: !values['no-migrate'],
      platform: { writeLog: terminal.console.log },
    })
    await new Promise((resolve) => terminal.signals.on('SIGTERM', resolve).on('SIGINT', resolve))
    service.services.log.info('shutting down')
    await service.close()
    return 0
  },

  async migrate(args, terminal) {
    parseArgs({ args })
    const applied = await migrate(readDatabaseUrl(terminal.env))
    terminal.console.log(applied === 0 ? 'The database is up to date.' : `Applied ${applied} migration(s).`)
    return 0
  },

  adopt(args, terminal) {
    const { values } = parseArgs({ args, options: { 'dry-run': flag } })
    return adoptCommand(terminal, values['dry-run'])
  },

  reconcile(args, terminal) {
    const { values } = parseArgs({
      args,
      options: {
        'dry-run': flag,
        force: flag,
        'accept-project': flag,
        'allow-mass-deletion': flag,
        'delete-unknown': flag,
      },
    })
    return withServices(terminal, (services) =>
      reconcileCommand(services, terminal, {
        dryRun: values['dry-run'],
        force: values.force,
        acceptProject: values['accept-project'],
        allowMassDeletion: values['allow-mass-deletion'],
        deleteUnknown: values['delete-unknown'],
      }),
    )
  },

  doctor(args, terminal) {
    // The parser's own message would repeat a token that was given as an argument.
    const { values, positionals } = parseArgs({
      args,
      options: { token: { type: 'string' } },
      allowPositionals: true,
    })
    if (positionals.length > 0) throw new UsageError('doctor takes no argument. Pipe a token in.')
    return withServices(terminal, (services) => doctor(services, terminal, values.token))
  },

  async sql(args, terminal) {
    const { values, positionals } = parseArgs({ args, options: { uninstall: flag }, allowPositionals: true })
    const scope = scopes.find((name) => name === positionals.join())
    if (!scope) throw new UsageError('Name the project: business or client.')
    terminal.console.log(
      (values.uninstall
        ? uninstallSql()
        : installSql(scope, readMetadataKeys(terminal.env, scope))
      ).trimEnd(),
    )
    return 0
  },
}

export async function runCommand([name = '', ...args]: string[], terminal: Terminal): Promise<number> {
  if (name === 'help' || [name, ...args].some((arg) => arg === '--help' || arg === '-h')) {
    terminal.console.log(usage)
    return 0
  }
  if (name === '--version') {
    terminal.console.log(
      JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8')).version,
    )
    return 0
  }
  try {
    const command = Object.hasOwn(commands, name) ? commands[name] : undefined
    if (!command) throw new UsageError(name ? `Unknown command "${name}".` : 'Name a command.')
    await loadEnvFile(terminal.folder, terminal.env)
    return await command(args, terminal)
  } catch (error) {
    const { message, isUsage } = explain(error)
    terminal.console.error(isUsage ? `${message}\n\n${usage}` : message)
    return isUsage ? 2 : 1
  }
}
