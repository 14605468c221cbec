CREATE TABLE "auth_sync"."heartbeat" (
	"scope" text PRIMARY KEY NOT NULL,
	"arrived_at" timestamp with time zone NOT NULL,
	"differences" jsonb NOT NULL,
	"is_lasting" boolean NOT NULL,
	"backlog" integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."reconcile_page" (
	"run_id" uuid NOT NULL,
	"scope" text NOT NULL,
	"user_ids" uuid[] NOT NULL
);
--> statement-breakpoint
ALTER TABLE "auth_sync"."project" ADD COLUMN "listed_at" timestamp with time zone;