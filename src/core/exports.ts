// What every entry point that has a `createAuthSync` also exports.

export { ConfigError } from '../base/config.ts'
export { Problem, type ProblemCode } from '../base/errors.ts'
export type { ErrorContext, Logger } from '../base/log.ts'
export type { Event } from './events/event.ts'
export type { EventHandler } from './events/subscribers.ts'
export type { EventType } from './events/types.ts'
export type { OperatorEnv } from './feature.ts'
export type { AuthenticateOptions, Caller } from './guard/authenticate.ts'
export type { GuardOptions, GuestEnv, UserEnv } from './guard/guard.ts'
export type { Feature, Services } from './services.ts'
export type { Claims } from './tokens/public-claims.ts'
export type { AppMetadata, User, UserMetadata } from './users/user.ts'
