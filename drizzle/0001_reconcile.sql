CREATE TABLE "auth_sync"."event_feed" (
	"id" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"last_position" bigint DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."lease" (
	"name" text PRIMARY KEY NOT NULL,
	"holder" uuid NOT NULL,
	"expires_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."reconcile_run" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"dry_run" boolean NOT NULL,
	"progress" jsonb NOT NULL,
	"started_at" timestamp with time zone NOT NULL,
	"finished_at" timestamp with time zone
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."reconcile_suspect" (
	"run_id" uuid NOT NULL,
	"group" text NOT NULL,
	"missing" boolean DEFAULT false NOT NULL,
	"user_id" uuid NOT NULL,
	CONSTRAINT "reconcile_suspect_run_id_group_missing_user_id_pk" PRIMARY KEY("run_id","group","missing","user_id")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."webhook_arrival" (
	"scope" text PRIMARY KEY NOT NULL,
	"arrived_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX "reconcile_run_open_idx" ON "auth_sync"."reconcile_run" USING btree ("dry_run") WHERE "auth_sync"."reconcile_run"."finished_at" is null;