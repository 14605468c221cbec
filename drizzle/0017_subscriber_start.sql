ALTER TABLE "auth_sync"."event" ALTER COLUMN "created_at" SET DEFAULT clock_timestamp();--> statement-breakpoint
ALTER TABLE "auth_sync"."subscriber" ADD COLUMN "since_position" bigint;