-- Each new client gets their default row, in the transaction that makes their shadow row.
create function public.add_preference() returns trigger language plpgsql as $$
begin
  insert into public.preference (user_id) values (new.id) on conflict do nothing;
  return null;
end $$;
--> statement-breakpoint
create trigger add_preference after insert or update of scope on users.users
for each row when (new.scope = 'client') execute function public.add_preference();
--> statement-breakpoint
-- A role belongs to the whole server, so another database may have made it.
do $$ begin
  create role booking_user;
  grant booking_user to current_user;
exception when duplicate_object or unique_violation then null;
end $$;
--> statement-breakpoint
grant usage on schema companies to booking_user;
grant select (id, user_id) on companies.company_customer to booking_user;
grant select on class, booking, preference to booking_user;
--> statement-breakpoint
alter table preference enable row level security;
create policy own on preference to booking_user using (user_id = current_setting('app.user_id')::uuid);
--> statement-breakpoint
alter table booking enable row level security;
create policy own on booking to booking_user using (
  customer_id in (select id from companies.company_customer where user_id = current_setting('app.user_id')::uuid)
);
