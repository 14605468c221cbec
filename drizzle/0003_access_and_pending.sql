CREATE TABLE "auth_sync"."pending" (
	"id" uuid NOT NULL,
	"scope" text NOT NULL,
	"kind" text NOT NULL,
	"cause" text,
	"is_announced" boolean DEFAULT false NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"due_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "pending_id_scope_pk" PRIMARY KEY("id","scope")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."contradiction" (
	"scope" text PRIMARY KEY NOT NULL,
	"count" integer NOT NULL,
	"last_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
ALTER TABLE "auth_sync"."heartbeat" ADD COLUMN "differs_since" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "auth_sync"."account" ADD COLUMN "ban_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "auth_sync"."account" ADD COLUMN "banned_until" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "auth_sync"."account" ADD COLUMN "email_reported_at" timestamp with time zone;--> statement-breakpoint
CREATE INDEX "pending_due_idx" ON "auth_sync"."pending" USING btree ("scope","due_at");--> statement-breakpoint
UPDATE "auth_sync"."account" AS a SET "banned_until" = u."banned_until", "ban_at" = a."standing_at"
FROM "users"."users" AS u
WHERE (a."id", a."scope") = (u."id", u."scope"::text) AND u."banned_until" IS NOT NULL AND a."standing_at" IS NOT NULL;--> statement-breakpoint
-- A soft deletion dated 'infinity' left a tombstone that no token could follow.
UPDATE "auth_sync"."account" SET
	"deleted_at" = CASE WHEN "deleted_at" > now() THEN now() ELSE "deleted_at" END,
	"recreated_at" = CASE WHEN "recreated_at" > now() THEN now() ELSE "recreated_at" END
WHERE greatest("deleted_at", "recreated_at") > now() + interval '1 day';
