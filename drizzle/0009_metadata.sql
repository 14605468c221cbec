ALTER TABLE "users"."users" ADD COLUMN IF NOT EXISTS "app_metadata" jsonb DEFAULT '{}'::jsonb NOT NULL;--> statement-breakpoint
ALTER TABLE "users"."users" ADD COLUMN IF NOT EXISTS "user_metadata" jsonb DEFAULT '{}'::jsonb NOT NULL;--> statement-breakpoint
ALTER TABLE "auth_sync"."account" ADD COLUMN "is_confirmed" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "auth_sync"."event_feed" ADD COLUMN "confirmations_since" timestamp with time zone DEFAULT now() NOT NULL;--> statement-breakpoint
ALTER TABLE "auth_sync"."heartbeat" ADD COLUMN "metadata_keys" text[] DEFAULT '{}' NOT NULL;--> statement-breakpoint
INSERT INTO "auth_sync"."event_feed" DEFAULT VALUES ON CONFLICT DO NOTHING;
