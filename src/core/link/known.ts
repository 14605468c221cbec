import { type SQL, sql } from 'drizzle-orm'
import { spellsOut } from '../../base/person/names.ts'

// Anybody can make a company and add an email, so a link by email alone does not show that the company knows the
// user. The conditions take the alias of a linked customer record, or of a user's row.

/** A name that we copied from a record is whatever some company typed. */
export const hasBorrowedName = (user: SQL): SQL =>
  sql`exists (select from auth_sync.copy where user_id = ${user}.id and record_name = ${user}.full_name)`

/** How much of the account a company shows that it knows, by having `name` on the record. */
const knownByName = (record: SQL, name: SQL) => sql`(
  select case when ${hasBorrowedName(sql`account`)} then 'name' else 'all' end from users.users as account
  where account.id = ${record}.user_id and ${spellsOut(name, sql`account.full_name`)}
)`

/** The user has booked under this record or claimed it, or `name` is their own. */
export const isEvidentLink = (record: SQL, name: SQL = sql`${record}.name`): SQL =>
  sql`(not ${record}.is_linked_by_email or ${knownByName(record, name)} is not distinct from 'all')`

/** It runs for each record of a page. With this order, Postgres reads one entry of the links' index, whatever its statistics. */
const hasBookedThere = (record: SQL) => sql`(
  select company_id = ${record}.company_id and not is_linked_by_email from companies.company_customer as theirs
  where user_id = ${record}.user_id and company_id >= ${record}.company_id order by company_id, is_linked_by_email limit 1
)`

/**
 * What the record's company may see of the user: `all` is the name, avatar and profile, and null is nothing. A
 * borrowed name gives only `name`, which is no news to a company whose record has it.
 */
export const knownOfUser = (record: SQL): SQL<'all' | 'name' | null> => sql`case
  when not ${record}.is_linked_by_email or ${hasBookedThere(record)} then 'all' else ${knownByName(record, sql`${record}.name`)}
end`
