-- supabase-auth-sync: reports changes to users and sessions, signed, until the service has taken them.
-- Run it as postgres in the Supabase project. It is safe to run again.
--
-- pg_net sends first in, first out, so the outbox holds the backlog and keeps pg_net's queue short.
-- The tables are empty one moment and huge the next, which makes their statistics useless: the
-- enable_* settings on the functions leave the planner only the index that each query is written for.

do $$
begin
  if to_regnamespace('net') is null then create extension pg_net with schema extensions; end if;
  if to_regnamespace('cron') is null then create extension pg_cron; end if;
  if to_regnamespace('vault') is null then create extension supabase_vault; end if;
  if to_regprocedure('extensions.hmac(bytea, bytea, text)') is null then
    create extension pgcrypto with schema extensions;
  end if;
end $$;

create schema if not exists auth_sync_outbox;

create table if not exists auth_sync_outbox.message (
  id uuid primary key default gen_random_uuid(),
  payload jsonb not null,
  created_at timestamptz not null default now(),
  attempts integer not null default 0,
  next_attempt_at timestamptz not null default now(),
  -- An HTTP status, a network error or a missing receipt, for whoever looks into a backlog.
  last_failure text,
  bulk boolean not null default false
);

-- Unlogged, like pg_net's own tables. A crash restarts pg_net's request ids, and it empties this
-- table with them, so the answer to some new request is never taken for one of ours.
create unlogged table if not exists auth_sync_outbox.attempt (
  request_id bigint primary key,
  message_id uuid not null,
  sent_at timestamptz not null default now()
);

-- The higher, the sooner it is sent. An index holds the results: reindex message_by_urgency after a change.
create or replace function auth_sync_outbox.urgency(payload jsonb) returns integer
language plpgsql immutable set search_path = '' as $$
begin
  return case
    when payload #>> '{record,banned_until}' is not null then 4
    when payload ->> 'table' = 'sessions' then 3
    when payload ->> 'type' = 'DELETE' or payload #>> '{record,deleted_at}' is not null then 2
    else 1
  end;
end $$;

-- How long a message may make pg_net's queue, of which pg_net sends 200 and then rests a second.
-- Each urgency has places that no lower one can take. The backlog has urgency 0.
create or replace function auth_sync_outbox.queue_limit(urgency integer) returns integer
language plpgsql immutable set search_path = '' as $$ begin return 400 + 100 * urgency; end $$;

-- "Create index if not exists" would lock the outbox at each install, and capture() drops a change
-- rather than wait for a lock.
do $$
begin
  if to_regclass('auth_sync_outbox.message_by_urgency') is not null then return; end if;
  create index message_by_age on auth_sync_outbox.message (created_at);
  create index message_by_turn on auth_sync_outbox.message (next_attempt_at);
  create index message_by_urgency
  on auth_sync_outbox.message (auth_sync_outbox.urgency(payload), created_at, next_attempt_at) where not bulk;
end $$;

-- pg_cron writes each run to Postgres's log, so the job runs often only while there is work. Auth's
-- transactions call this too: if another is setting the pace, it neither waits nor fails. The lock also
-- keeps the job from slowing down while a bulk change has yet to commit.
create or replace function auth_sync_outbox.set_pace(is_busy boolean) returns void
language plpgsql set search_path = '' set lock_timeout = '10ms' as $$
begin
  if not pg_try_advisory_xact_lock(hashtext('auth-sync-deliver')) then return; end if;
  -- Any other schedule stays: it is that of an old pg_cron, or the owner's choice.
  perform cron.schedule(jobname::text, case when is_busy then '3 seconds' else '30 seconds' end, command) from cron.job
  where jobname = 'auth-sync-deliver' and username = current_user and active
    and schedule = case when is_busy then '30 seconds' else '3 seconds' end;
exception when others then
  raise warning 'auth-sync: could not change how often the outbox is sent (%)', sqlstate;
end $$;

-- Keeps the service's webhook address and secret in Vault. Call it again to change either.
create or replace function auth_sync_outbox.configure(url text, secret text) returns void
language plpgsql set search_path = '' as $$
declare
  setting record;
begin
  if coalesce(url, '') !~ '^https?://[^\s<>]+/webhooks/(business|client)$' then
    raise 'url must be the service''s address, ending in /webhooks/business or /webhooks/client';
  end if;
  if coalesce(secret, '') !~ '^whsec_[A-Za-z0-9+/]{22,}={0,2}$' or length(secret) % 4 <> 2 then
    raise 'secret must be one of the service''s webhook secrets: whsec_ and then base64';
  end if;

  for setting in
    select wanted.name, wanted.value, stored.id
    from (values ('auth_sync_webhook_url', url), ('auth_sync_webhook_secret', secret)) as wanted (name, value)
    left join vault.decrypted_secrets as stored using (name)
  loop
    if setting.id is null then
      perform vault.create_secret(setting.value, setting.name);
    else
      perform vault.update_secret(setting.id, setting.value);
    end if;
  end loop;
  update auth_sync_outbox.message set next_attempt_at = now() where next_attempt_at > now();
  perform auth_sync_outbox.set_pace(true);
end $$;

-- Hands one message to pg_net, which sends it after the commit. The signature is made for each
-- attempt, because the service takes none older than five minutes.
create or replace function auth_sync_outbox.send(message_id uuid, payload jsonb) returns void
language plpgsql set search_path = '' set enable_seqscan = off set jit = off as $$
declare
  url text := (select decrypted_secret from vault.decrypted_secrets where name = 'auth_sync_webhook_url');
  secret text := (select decrypted_secret from vault.decrypted_secrets where name = 'auth_sync_webhook_secret');
  sent_at text := floor(extract(epoch from clock_timestamp()))::bigint;
  -- pg_net sends exactly the UTF-8 of payload::text.
  signed bytea := convert_to(message_id || '.' || sent_at || '.' || payload::text, 'utf8');
  request bigint;
begin
  if url is null or secret is null then return; end if;

  request := net.http_post(
    url := url,
    body := payload,
    headers := jsonb_build_object(
      'Content-Type', 'application/json',
      'webhook-id', message_id,
      'webhook-timestamp', sent_at,
      'webhook-signature', 'v1,' || encode(extensions.hmac(signed, decode(substr(secret, 7), 'base64'), 'sha256'), 'base64')
    ),
    timeout_milliseconds := 10000
  );
  insert into auth_sync_outbox.attempt (request_id, message_id) values (request, send.message_id)
  on conflict (request_id) do update set message_id = excluded.message_id, sent_at = excluded.sent_at;

  -- 10 s, 20 s, 40 s, 80 s, and from then on every two minutes. A single ban stays at 40 s.
  update auth_sync_outbox.message as waiting
  set attempts = waiting.attempts + 1,
      next_attempt_at = now() + least(
        interval '10 seconds' * 2 ^ least(waiting.attempts, 4),
        case when not waiting.bulk and auth_sync_outbox.urgency(waiting.payload) = 4
          then interval '40 seconds' else interval '2 minutes' end
      )
  where waiting.id = message_id;
end $$;

-- The keys that the service's SYNC_METADATA lists. "auth-sync sql" fills them in.
create or replace function auth_sync_outbox.metadata_keys() returns text[]
language sql stable set search_path = '' as $$ select array[/* keys */]::text[] $$;

-- The listed keys of one kind of metadata. The service asks Auth for a value that has changed, so a hash can
-- stand in for a large one.
create or replace function auth_sync_outbox.listed(kind text, metadata jsonb) returns jsonb
language plpgsql stable set search_path = '' as $$
begin
  return (
    select coalesce(jsonb_object_agg(field, case when octet_length(value::text) <= 4096 then value else to_jsonb(md5(value::text)) end), '{}')
    from unnest(auth_sync_outbox.metadata_keys()) as key, split_part(key, '.', 2) as field, jsonb_extract_path(metadata, field) as value
    where split_part(key, '.', 1) = kind and value is not null
  );
end $$;

-- The part of an auth.users row that the service mirrors: no password hash and no token.
create or replace function auth_sync_outbox.mirrored(account jsonb) returns jsonb
language sql stable set search_path = '' as $$
  select jsonb_object_agg(key, value) || jsonb_build_object(
    'raw_app_meta_data', jsonb_build_object('providers', account #> '{raw_app_meta_data,providers}')
      || auth_sync_outbox.listed('app_metadata', account -> 'raw_app_meta_data'),
    'raw_user_meta_data', (
      -- Users write their own metadata, of any size and shape.
      select coalesce(jsonb_object_agg(field, left(account -> 'raw_user_meta_data' ->> field, room)), '{}')
      from unnest(array[
        'full_name', 'name', 'fullName', 'first_name', 'last_name', 'given_name', 'family_name', 'firstName', 'lastName',
        'display_name', 'displayName', 'avatar_url', 'picture'
      ]) as field,
        -- One more than the service takes, so that it never mistakes a cut URL for a whole one.
        lateral (select case when field in ('avatar_url', 'picture') then 2049 else 255 end as room) as limits
      where jsonb_typeof(account -> 'raw_user_meta_data' -> field) = 'string'
    ) || auth_sync_outbox.listed('user_metadata', account -> 'raw_user_meta_data')
  )
  from jsonb_each(account)
  where key in (
    'id', 'email', 'phone', 'email_confirmed_at', 'phone_confirmed_at',
    'banned_until', 'deleted_at', 'created_at', 'is_anonymous'
  )
$$;

-- Whether a change belongs to a bulk job, and so waits its turn in the backlog whatever its urgency.
create or replace function auth_sync_outbox.is_bulk(payload jsonb) returns boolean
language plpgsql set search_path = '' as $$
declare
  session_owner text := payload #>> '{old_record,user_id}';
  -- One count for each urgency, so that a ban in the transaction of a bulk deletion is not part of it.
  counter text := 'auth_sync.changes_' || auth_sync_outbox.urgency(payload);
  changes integer := coalesce(nullif(current_setting(counter, true), ''), '0');
begin
  -- Signing one user out of all their sessions counts once.
  if session_owner is null or session_owner is distinct from current_setting('auth_sync.signed_out', true) then
    changes := changes + 1;
    perform set_config(counter, changes::text, true), set_config('auth_sync.signed_out', coalesce(session_owner, ''), true);
  end if;
  return changes > 100;
exception when others then
  -- A place in the order is not worth losing the change for.
  return false;
end $$;

-- A session that goes with its user is not reported: the deletion's own message stops its tokens. The service can
-- check a deletion with Auth, but not a sign-out, so deleting users in a copy of this project would sign the real ones out.
create or replace function auth_sync_outbox.is_deleted(user_id uuid) returns boolean
language plpgsql set search_path = '' set row_security = off set enable_seqscan = off set jit = off as $$
begin
  return not exists (select from auth.users as account where id = user_id and to_jsonb(account) ->> 'deleted_at' is null);
exception when others then
  return false;
end $$;

-- Runs inside Auth's own transaction, so it swallows every error and waits for no lock: a fault
-- here must never block a sign-up or a sign-in. Rows are compared here and not in a WHEN clause,
-- which would tie the trigger to the columns and fail an Auth migration that alters one.
create or replace function auth_sync_outbox.capture() returns trigger
language plpgsql security definer set search_path = '' set lock_timeout = '100ms' as $$
declare
  new_record jsonb;
  old_record jsonb;
  -- Not the table's row type, which would wait for a lock before the handler below is in force.
  queued record;
  change jsonb;
  places integer;
begin
  if tg_table_name = 'sessions' then
    if auth_sync_outbox.is_deleted(old.user_id) then return null; end if;
    old_record := jsonb_build_object('id', old.id, 'user_id', old.user_id);
  elsif tg_op = 'DELETE' then
    old_record := jsonb_build_object('id', old.id);
  else
    new_record := auth_sync_outbox.mirrored(to_jsonb(new));
    if tg_op = 'UPDATE' and new_record = auth_sync_outbox.mirrored(to_jsonb(old)) then return null; end if;
  end if;

  change := jsonb_build_object(
    'type', tg_op, 'schema', tg_table_schema, 'table', tg_table_name,
    'record', new_record, 'old_record', old_record, 'changed_at', clock_timestamp()
  );
  insert into auth_sync_outbox.message (payload, bulk) values (change, auth_sync_outbox.is_bulk(change))
  returning id, bulk into queued;
  if queued.bulk then
    if current_setting('auth_sync.hurried', true) is distinct from 'yes' then
      perform auth_sync_outbox.set_pace(true), set_config('auth_sync.hurried', 'yes', true);
    end if;
    return null;
  end if;

  begin
    -- A job of many small transactions shows only as a full queue. deliver() sends what finds no place.
    places := auth_sync_outbox.queue_limit(auth_sync_outbox.urgency(change));
    if (select count(*) from (select from net.http_request_queue limit places) as ahead) < places then
      perform auth_sync_outbox.send(queued.id, change);
    else
      perform auth_sync_outbox.set_pace(true);
    end if;
  exception when others then
    raise warning 'auth-sync: could not send a change, and will try again (%)', sqlstate;
  end;
  return null;
exception when others then
  raise warning 'auth-sync: could not record a change (%)', sqlstate;
  return null;
end $$;

-- Why an answer is not a delivery, or null if it is one. pg_net follows redirects, and reports the
-- status of the last answer with the headers of the first.
create or replace function auth_sync_outbox.failure(message_id uuid, status integer, headers jsonb, error text)
returns text language sql immutable set search_path = '' as $$
  select case
    when status is null then coalesce(error, 'no answer')
    when status between 200 and 299 and receipt = message_id::text then null
    when location is not null and status <> 201 then
      format('%s after a redirect to %s: configure the service''s final address', status, left(split_part(location, '?', 1), 200))
    when status between 200 and 299 then
      format('%s without a receipt: not the service, or a proxy drops the auth-sync-receipt header', status)
    else status::text
  end
  from (
    select max(value) filter (where lower(key) = 'auth-sync-receipt') as receipt,
      max(value) filter (where lower(key) = 'location') as location
    from jsonb_each_text(headers)
  ) as header
$$;

-- Forgets what has a receipt, and fills pg_net's queue with what is due. It has no
-- joins, because pg_net's tables have no index on id and a join could read them once for each row.
create or replace function auth_sync_outbox.deliver() returns void
language plpgsql set search_path = '' set jit = off
set enable_seqscan = off set enable_bitmapscan = off set enable_sort = off set enable_incremental_sort = off as $$
declare
  -- Read before the answers, so that a request which is answered meanwhile is not taken for lost.
  unsent bigint[] := array(
    select id from net.http_request_queue where (select true from auth_sync_outbox.attempt where request_id = id)
  );
  queued integer := cardinality(unsent);
  -- pg_net keeps six hours of answers, and dates each by the start of its batch.
  since timestamptz := (select min(sent_at) - interval '1 minute' from auth_sync_outbox.attempt);
  under_way uuid[];
  answer record;
  answered uuid;
  cause text;
  due record;
begin
  for answer in
    select id, status_code, headers, error_msg from net._http_response
    where created >= since and (select true from auth_sync_outbox.attempt where request_id = id)
  loop
    delete from auth_sync_outbox.attempt where request_id = answer.id returning message_id into answered;
    cause := auth_sync_outbox.failure(answered, answer.status_code, answer.headers, answer.error_msg);
    if cause is null then
      delete from auth_sync_outbox.message where id = answered;
    else
      update auth_sync_outbox.message set last_failure = cause where id = answered;
    end if;
  end loop;

  -- Neither waiting in pg_net's queue nor answered: lost.
  delete from auth_sync_outbox.attempt where sent_at < now() - interval '1 minute' and request_id <> all (unsent);
  under_way := array(select message_id from auth_sync_outbox.attempt);
  -- By then every token that a message could have stopped has expired, and payloads hold addresses.
  delete from auth_sync_outbox.message where created_at < now() - interval '14 days';

  -- Newest first, so that a change also overtakes an earlier job of small transactions of its own kind.
  for level in reverse 4..1 loop
    for due in
      select id, payload from auth_sync_outbox.message
      where not bulk and auth_sync_outbox.urgency(payload) = level and next_attempt_at <= now() and id <> all (under_way)
      order by created_at desc, next_attempt_at desc
      limit least(greatest(auth_sync_outbox.queue_limit(level) - queued, 0), 100) for update skip locked
    loop
      perform auth_sync_outbox.send(due.id, due.payload);
      queued := queued + 1;
    end loop;
  end loop;

  -- The backlog: whatever has been due longest, so that every message gets its turn.
  for due in
    select id, payload from auth_sync_outbox.message
    where next_attempt_at <= now() and id <> all (under_way)
    order by next_attempt_at limit greatest(auth_sync_outbox.queue_limit(0) - queued, 0) for update skip locked
  loop
    perform auth_sync_outbox.send(due.id, due.payload);
  end loop;
end $$;

create table if not exists auth_sync_outbox.heartbeat (
  id boolean primary key default true,
  sent_at timestamptz not null,
  request_id bigint,
  -- The service's answer says how often it wants one.
  pause interval not null default '20 minutes'
);

-- The next heartbeat comes at once, and tells the service which SQL the project has now.
update auth_sync_outbox.heartbeat set sent_at = '2000-01-01Z' where id;

-- Sends digests of the users now and then, which spare the service its listings. One
-- that is lost is not sent again. The service hashes the same text for its own rows.
create or replace function auth_sync_outbox.beat() returns void
language plpgsql set search_path = '' set jit = off as $$
declare
  last auth_sync_outbox.heartbeat := (select heartbeat from auth_sync_outbox.heartbeat);
  message uuid := gen_random_uuid();
  keys text[] := auth_sync_outbox.metadata_keys();
  metadata_digests jsonb := '{}';
begin
  if last.request_id is not null and last.sent_at > now() - interval '5 minutes' then
    update auth_sync_outbox.heartbeat
    set request_id = null, pause = greatest(header.value::integer, 20) * interval '1 second'
    from net._http_response as response, jsonb_each_text(response.headers) as header
    where response.created >= last.sent_at - interval '1 minute' and response.id = last.request_id
      and lower(header.key) = 'auth-sync-heartbeat' and header.value ~ '^\d{1,8}$';
  end if;
  if exists (select from auth_sync_outbox.heartbeat where sent_at + pause > now())
    or not exists (select from vault.decrypted_secrets where name = 'auth_sync_webhook_url')
  then return; end if;

  if cardinality(keys) > 0 then
    select coalesce(jsonb_object_agg(bucket, digest::text), '{}') into metadata_digests from (
      select left(id::text, 2) as bucket, bit_xor(hashtextextended(concat_ws('|', id, key, value), 0)) as digest
      from auth.users, unnest(keys) as key, lateral (
        select case split_part(key, '.', 1) when 'app_metadata' then raw_app_meta_data else raw_user_meta_data end -> split_part(key, '.', 2) as value
      ) as listed
      -- The service may drop a user's value that is larger.
      where deleted_at is null and value <> 'null' and (key like 'app%' or octet_length(value::text) <= 1024) group by 1
    ) as buckets;
  end if;

  perform auth_sync_outbox.send(message, jsonb_build_object(
    'type', 'HEARTBEAT', 'schema', 'auth', 'table', 'users', 'changed_at', now(),
    'backlog', (select count(*) from auth_sync_outbox.message),
    'has_triggers', (
      select count(*) = 2 from pg_trigger where tgrelid in ('auth.users'::regclass, 'auth.sessions'::regclass)
        and tgname in ('auth_sync_user_changed', 'auth_sync_session_ended') and tgenabled in ('O', 'A')
    ),
    'metadata_keys', keys, 'metadata_digests', metadata_digests,
    'digests', (
      select coalesce(jsonb_object_agg(bucket, digest::text), '{}') from (
        select left(id::text, 2) as bucket, bit_xor(hashtextextended(concat_ws('|',
          id, coalesce(email, ''), coalesce(phone, ''), email_confirmed_at is not null, phone_confirmed_at is not null,
          case when banned_until > now() then floor(extract(epoch from least(banned_until, '9999-01-01Z'))) end
        ), 0)) as digest
        from auth.users where deleted_at is null group by 1
      ) as buckets
    )
  ));
  insert into auth_sync_outbox.heartbeat (sent_at, request_id)
  values (now(), (select request_id from auth_sync_outbox.attempt where message_id = message))
  on conflict (id) do update set sent_at = excluded.sent_at, request_id = excluded.request_id;
exception when undefined_column then
  -- An Auth that lacks one of these columns is listed, as without our SQL.
  raise warning 'auth-sync: could not send a heartbeat (%)', sqlstate;
end $$;

-- Whether a message can be sent before the next run at the slow pace.
create or replace function auth_sync_outbox.is_busy() returns boolean
language sql set search_path = '' set enable_seqscan = off set enable_bitmapscan = off set jit = off as $$
  select coalesce(min(next_attempt_at) < now() + interval '30 seconds', false)
    and exists (select from vault.decrypted_secrets where name = 'auth_sync_webhook_url')
  from auth_sync_outbox.message
$$;

-- What pg_cron runs: 2,880 times a day in an idle project.
create or replace function auth_sync_outbox.run() returns void
language plpgsql set search_path = '' set jit = off as $$
begin
  begin
    perform auth_sync_outbox.beat();
  exception when others or query_canceled then
    -- Deliveries matter more, and must not wait for the same failure in every run.
    raise warning 'auth-sync: could not send a heartbeat (%)', sqlstate;
    insert into auth_sync_outbox.heartbeat (sent_at) values (now())
    on conflict (id) do update set sent_at = excluded.sent_at, request_id = null;
  end;
  perform auth_sync_outbox.deliver();
  perform auth_sync_outbox.set_pace(auth_sync_outbox.is_busy());
end $$;

revoke all on schema auth_sync_outbox from public, anon, authenticated;
revoke all on all tables in schema auth_sync_outbox from public, anon, authenticated;
revoke all on all functions in schema auth_sync_outbox from public, anon, authenticated;

create or replace trigger auth_sync_user_changed after insert or update or delete on auth.users
for each row execute function auth_sync_outbox.capture();

create or replace trigger auth_sync_session_ended after delete on auth.sessions
for each row execute function auth_sync_outbox.capture();

do $$
begin
  begin
    perform cron.schedule('auth-sync-deliver', '3 seconds', 'select auth_sync_outbox.run()');
  exception when invalid_parameter_value then
    -- pg_cron before 1.5 knows no seconds.
    perform cron.schedule('auth-sync-deliver', '* * * * *', 'select auth_sync_outbox.run()');
  end;
  -- pg_cron logs every run and never clears its log.
  perform cron.schedule('auth-sync-tidy', '17 * * * *', $job$
    delete from cron.job_run_details
    where jobid in (select jobid from cron.job where jobname like 'auth-sync-%')
      and end_time < now() - interval '1 day'
  $job$);
end $$;
