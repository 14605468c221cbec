-- Stand-ins for pg_net, pg_cron and Vault: only the calls that supabase/sql makes, with the real
-- signatures. extensions.ts does the work of their background processes. Vault here encrypts nothing.

do $$
declare api_role text;
begin
  foreach api_role in array array['anon', 'authenticated'] loop
    begin
      execute format('create role %I nologin', api_role);
    exception when duplicate_object or unique_violation then null;
    end;
  end loop;
end $$;

create schema if not exists extensions;
create extension if not exists pgcrypto with schema extensions;

create schema if not exists net;
create unlogged table if not exists net.http_request_queue (
  id bigserial, url text not null, headers jsonb, body bytea, timeout_milliseconds integer not null
);
create unlogged table if not exists net._http_response (
  id bigint, status_code integer, error_msg text, created timestamptz not null default now()
);
-- Apart from the table, because a development database may have it from before this column.
alter table net._http_response add column if not exists headers jsonb;
create index if not exists _http_response_created_idx on net._http_response (created);
create or replace function net.http_post(
  url text, body jsonb default '{}', params jsonb default '{}',
  headers jsonb default '{"Content-Type": "application/json"}', timeout_milliseconds integer default 5000
) returns bigint language sql as $$
  -- As in pg_net, the commit wakes the worker.
  select pg_notify('net_wake', '');
  insert into net.http_request_queue (url, headers, body, timeout_milliseconds)
  values (url, headers, convert_to(body::text, 'utf8'), timeout_milliseconds) returning id
$$;

create schema if not exists cron;
create table if not exists cron.job (jobid bigserial primary key, jobname text unique, schedule text, command text);
alter table cron.job
  add column if not exists username text not null default current_user,
  add column if not exists active boolean not null default true;
create table if not exists cron.job_run_details (jobid bigint, end_time timestamptz);
create or replace function cron.schedule(job_name text, schedule text, command text) returns bigint language sql as $$
  insert into cron.job (jobname, schedule, command) values (job_name, schedule, command)
  on conflict (jobname) do update set schedule = excluded.schedule, command = excluded.command returning jobid
$$;
create or replace function cron.unschedule(job_id bigint) returns boolean language sql as $$
  delete from cron.job where jobid = job_id returning true
$$;

create schema if not exists vault;
create table if not exists vault.secrets (id uuid primary key default gen_random_uuid(), name text unique, secret text);
create or replace view vault.decrypted_secrets as select id, name, secret as decrypted_secret from vault.secrets;
create or replace function vault.create_secret(new_secret text, new_name text) returns uuid language sql as $$
  insert into vault.secrets (name, secret) values (new_name, new_secret) returning id
$$;
create or replace function vault.update_secret(secret_id uuid, new_secret text) returns void language sql as $$
  update vault.secrets set secret = new_secret where id = secret_id
$$;
