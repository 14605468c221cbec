-- supabase-auth-sync: removes what the install added, undelivered messages included.
-- The extensions stay, because other things may use them. It is safe to run again.

do $$
begin
  if to_regnamespace('cron') is not null then
    perform cron.unschedule(jobid) from cron.job where jobname like 'auth-sync-%';
  end if;
  if to_regnamespace('vault') is not null then
    delete from vault.secrets where name in ('auth_sync_webhook_url', 'auth_sync_webhook_secret');
  end if;
end $$;

-- The triggers on auth.users and auth.sessions go with their function.
drop schema if exists auth_sync_outbox cascade;
