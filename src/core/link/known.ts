import { type SQL, sql } from 'drizzle-orm'
import { spellsOut } from '../../base/person/names.ts'

// Anybody can make a company and add an email, so a link by email alone does not show that the company knows the
// user. Each condition takes the alias of a linked customer record.

const accountOf = (record: SQL) => sql`users.users as account where account.id = ${record}.user_id`

/** A name that we copied from a record is whatever some company typed, so a record that has it shows nothing. */
export const spellsOutOwnName = (record: SQL, name: SQL = sql`${record}.name`): SQL => sql`exists (
  select from ${accountOf(record)} and ${spellsOut(name, sql`account.full_name`)}
    and not exists (select from auth_sync.copy where user_id = account.id and record_name = account.full_name) offset 0
)`

/** The user has booked under this record or claimed it, or it has their name. */
export const isEvidentLink = (record: SQL): SQL =>
  sql`(not ${record}.is_linked_by_email or ${spellsOutOwnName(record)})`

/** It looks at 100 of the user's records at most, because it runs for each record of a page. */
const hasBookedThere = (record: SQL) => sql`exists (
  select from (select company_id, is_linked_by_email from companies.company_customer where user_id = ${record}.user_id limit 100) as theirs
  where theirs.company_id = ${record}.company_id and not theirs.is_linked_by_email
)`

/** Whether the record's company may see the user's avatar and profile. */
export const knowsUser = (record: SQL): SQL => sql`(${isEvidentLink(record)} or ${hasBookedThere(record)})`

/** The same for the name, which is no news to a company whose record has it, wherever the account got it. */
export const knowsName = (record: SQL): SQL => sql`(
  not ${record}.is_linked_by_email
  or exists (select from ${accountOf(record)} and ${spellsOut(sql`${record}.name`, sql`account.full_name`)} offset 0)
  or ${hasBookedThere(record)}
)`
