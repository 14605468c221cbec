import { inYears } from '../dates.ts'

/** One is shorter than Auth's ban, and one is longer. */
const APPS_BANS = [50, 200].map((years) => new Date(inYears(years)))

/** An app that shares users.users. Its triggers name new users, note what we do to its values, and can refuse writes. */
const TRIGGERS = `
  create table public.audit (id serial, user_id uuid, what text);
  create table public.apps_ban (user_id uuid primary key references users.users on delete cascade, until timestamptz);
  create table public.refusal (sqlstate text);

  create function public.before_write() returns trigger language plpgsql as $$
  declare refused text := (select sqlstate from public.refusal);
  begin
    if refused is not null and current_setting('application_name') = 'auth-sync' then
      raise 'not now' using errcode = refused;
    end if;
    if tg_op = 'DELETE' then return old; end if;
    if tg_op = 'INSERT' and new.id::text < 'c' then new.full_name := 'App default'; end if;
    return new;
  end $$;
  create trigger before_write before insert or update or delete on users.users for each row execute function public.before_write();

  create function public.note_losses() returns trigger language plpgsql as $$
  begin
    if current_setting('application_name') <> 'auth-sync' then
      insert into public.apps_ban select new.id, new.banned_until where old.banned_until is distinct from new.banned_until
      on conflict (user_id) do update set until = excluded.until;
      return null;
    end if;
    if new.deleted_at is not null then return null; end if;
    insert into public.audit (user_id, what) select new.id, what from (values
      ('lost the phone', old.phone like '+app%' and new.phone is null),
      ('lost the name', old.full_name like 'App%' and new.full_name is distinct from old.full_name),
      ('lost the ban', (select until from public.apps_ban where user_id = new.id) > coalesce(new.banned_until, '-infinity')),
      ('changed the email', old.email <> new.email and old.deleted_at is null)
    ) as checks (what, holds) where holds;
    return null;
  end $$;
  create trigger note_losses after update on users.users for each row execute function public.note_losses();

  create function public.note_idle_write() returns trigger language plpgsql as $$
  begin
    insert into public.audit (user_id, what) values (new.id, 'set an unchanged email');
    return null;
  end $$;
  create trigger note_idle_write after update of email on users.users
  for each row when (old.email = new.email and new.deleted_at is null) execute function public.note_idle_write()`

export async function createApp({ sql }, random) {
  await sql.unsafe(TRIGGERS).simple()
  const [company] = await sql`insert into companies.company (name) values ('Harbour Yoga') returning id`
  const set = (id, values) =>
    sql`update users.users set ${sql(values)} where id = ${id} and deleted_at is null`
  const addRecord = ({ user }) =>
    sql`insert into companies.company_customer (company_id, name, email)
      values (${company.id}, ${random.pick([null, null, 'Record'])}, ${user?.email || null})`

  return {
    addRecord,
    /** One thing that the app does to a person's rows. */
    edit({ id, user }) {
      const ban = random.pick(APPS_BANS)
      return random.pick([
        () => set(id, { phone: `+app${random.below(100)}` }),
        () => set(id, { full_name: `App ${random.below(100)}` }),
        () => set(id, { banned_until: ban }),
        () =>
          sql`update users.users set banned_until = null where id = ${id} and banned_until = any (${APPS_BANS.map((each) => each.toISOString())}::timestamptz[])`,
        () => addRecord({ user }),
      ])
    },
    /** With no SQLSTATE, the triggers accept writes again. */
    async refuseWith(sqlstate) {
      await sql`delete from public.refusal`
      if (sqlstate) await sql`insert into public.refusal values (${sqlstate})`
    },
  }
}
