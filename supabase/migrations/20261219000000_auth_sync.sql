-- supabase-auth-sync: reports changes to users and sessions, signed, until the service has taken them.
-- Run it as postgres in the Supabase project. It is safe to run again.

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

-- It has no index, because creating one, even "if not exists", locks sign-outs out of it during an upgrade.
create table if not exists auth_sync_outbox.message (
  id uuid primary key default gen_random_uuid(),
  payload jsonb not null,
  created_at timestamptz not null default now(),
  attempts integer not null default 0,
  next_attempt_at timestamptz not null default now(),
  -- An HTTP status or a network error, for whoever looks into a backlog.
  last_failure text
);

-- Unlogged, like pg_net's own tables. A crash restarts pg_net's request ids, and it empties this
-- table with them, so the answer to some new request is never taken for one of ours.
create unlogged table if not exists auth_sync_outbox.attempt (
  request_id bigint primary key,
  message_id uuid not null,
  sent_at timestamptz not null default now()
);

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
  update auth_sync_outbox.message set next_attempt_at = now();
end $$;

-- Hands one message to pg_net, which sends it after the commit. The signature is made for each
-- attempt, because the service takes none older than five minutes.
create or replace function auth_sync_outbox.send(message_id uuid, payload jsonb) returns void
language plpgsql set search_path = '' as $$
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

  -- 10 s, 20 s, 40 s, 80 s, and from then on every two minutes.
  update auth_sync_outbox.message as waiting
  set attempts = waiting.attempts + 1,
      next_attempt_at = now() + least(interval '10 seconds' * 2 ^ least(waiting.attempts, 4), interval '2 minutes')
  where waiting.id = message_id;
end $$;

-- The part of an auth.users row that the service mirrors: no password hash and no token.
create or replace function auth_sync_outbox.mirrored(account jsonb) returns jsonb
language sql immutable set search_path = '' as $$
  select jsonb_object_agg(key, value) || jsonb_build_object(
    'raw_app_meta_data', jsonb_build_object('providers', account #> '{raw_app_meta_data,providers}'),
    'raw_user_meta_data', (
      -- Users write their own metadata, of any size and shape.
      select coalesce(jsonb_object_agg(field, left(account -> 'raw_user_meta_data' ->> field, 255)), '{}')
      from unnest(array['full_name', 'name']) as field
      where jsonb_typeof(account -> 'raw_user_meta_data' -> field) = 'string'
    )
  )
  from jsonb_each(account)
  where key in (
    'id', 'email', 'phone', 'email_confirmed_at', 'phone_confirmed_at',
    'banned_until', 'deleted_at', 'created_at', 'is_anonymous'
  )
$$;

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
begin
  if tg_table_name = 'sessions' then
    old_record := jsonb_build_object('id', old.id, 'user_id', old.user_id);
  elsif tg_op = 'DELETE' then
    old_record := jsonb_build_object('id', old.id);
  else
    new_record := auth_sync_outbox.mirrored(to_jsonb(new));
    if tg_op = 'UPDATE' and new_record = auth_sync_outbox.mirrored(to_jsonb(old)) then return null; end if;
  end if;

  insert into auth_sync_outbox.message (payload)
  values (jsonb_build_object(
    'type', tg_op, 'schema', tg_table_schema, 'table', tg_table_name,
    'record', new_record, 'old_record', old_record, 'changed_at', clock_timestamp()
  ))
  returning * into queued;

  begin
    perform auth_sync_outbox.send(queued.id, queued.payload);
  exception when others then
    raise warning 'auth-sync: could not send a change, and will try again (%)', sqlstate;
  end;
  return null;
exception when others then
  raise warning 'auth-sync: could not record a change (%)', sqlstate;
  return null;
end $$;

-- Run by pg_cron: forgets what got a 2xx, and sends again what is due.
create or replace function auth_sync_outbox.deliver() returns void
language plpgsql set search_path = '' as $$
declare
  due auth_sync_outbox.message;
begin
  with answered as (
    delete from auth_sync_outbox.attempt using net._http_response as response
    where response.id = attempt.request_id
    returning message_id, coalesce(status_code between 200 and 299, false) as taken,
      coalesce(status_code::text, error_msg) as result
  ), delivered as (
    delete from auth_sync_outbox.message where id in (select message_id from answered where taken)
  )
  update auth_sync_outbox.message set last_failure = answered.result
  from answered
  where id = answered.message_id and id not in (select message_id from answered where taken);

  delete from auth_sync_outbox.attempt where sent_at < now() - interval '1 hour';
  -- By then every token that a message could have stopped has expired, and payloads hold addresses.
  delete from auth_sync_outbox.message where created_at < now() - interval '14 days';

  for due in
    select * from auth_sync_outbox.message
    where next_attempt_at <= now()
      -- One that still waits in pg_net's queue would only be queued twice.
      and id not in (
        select message_id from auth_sync_outbox.attempt
        where sent_at > now() - interval '1 minute' or request_id in (select id from net.http_request_queue)
      )
    order by next_attempt_at limit 1000 for update skip locked
  loop
    perform auth_sync_outbox.send(due.id, due.payload);
  end loop;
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
    perform cron.schedule('auth-sync-deliver', '10 seconds', 'select auth_sync_outbox.deliver()');
  exception when invalid_parameter_value then
    -- pg_cron before 1.5 knows no seconds.
    perform cron.schedule('auth-sync-deliver', '* * * * *', 'select auth_sync_outbox.deliver()');
  end;
  -- pg_cron logs every run and never clears its log.
  perform cron.schedule('auth-sync-tidy', '17 * * * *', $job$
    delete from cron.job_run_details
    where jobid in (select jobid from cron.job where jobname like 'auth-sync-%')
      and end_time < now() - interval '1 day'
  $job$);
end $$;
