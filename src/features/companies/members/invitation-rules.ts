import { Buffer } from 'node:buffer'
import { sql } from 'drizzle-orm'
import {
  companyInvitations as invitations,
  companyMembers as members,
} from '../../../base/db/tables/companies.ts'
import type { EventType, NewEvent } from '../../../core/events/types.ts'
import { secretHash } from '../secret-hash.ts'

/**
 * An invitation is valid only while its sender can grant the role. Otherwise an admin could invite a second
 * email of their own, and accept after being removed.
 */
export const senderMayGrant = sql<boolean>`exists (
  select from ${members} as sender
  where sender.company_id = ${invitations}.company_id and sender.user_id = ${invitations}.invited_by and sender.is_active
    and (sender.role = 'owner' or (sender.role = 'admin' and ${invitations}.role <> 'owner'))
)`

/** An invitation's id is derived from its token's hash, so the id is still known after the row is deleted. */
export const idOfToken = (token: string): string =>
  Buffer.from(secretHash(token), 'base64url')
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5')

export const invitationEvents = (type: EventType, rows: { id: string; companyId: string }[]): NewEvent[] =>
  rows.map(({ id, companyId }) => ({ type, companyId, data: { invitationId: id } }))
