-- Brings the first outbox's table to the shape that install.sql expects.
alter table auth_sync_outbox.message add column if not exists bulk boolean not null default false;
