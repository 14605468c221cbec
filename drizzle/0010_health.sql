CREATE TABLE "auth_sync"."schedule" (
	"id" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"ran_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "auth_sync"."heartbeat" ADD COLUMN "has_triggers" boolean DEFAULT true NOT NULL;--> statement-breakpoint
ALTER TABLE "auth_sync"."webhook_arrival" ADD COLUMN "outbox_since" timestamp with time zone;