CREATE TABLE "auth_sync"."person_lock" (
	"key" bigint PRIMARY KEY NOT NULL,
	"taken_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "companies"."undone_link" ADD COLUMN "is_own_doing" boolean DEFAULT false NOT NULL;--> statement-breakpoint
UPDATE "companies"."undone_link" AS l SET "is_own_doing" = true WHERE l."user_id" = (
	SELECT e."actor_id" FROM "auth_sync"."event" AS e
	WHERE e."user_id" = l."user_id" AND e."customer_id" = l."customer_id" AND e."type" = 'customer.unlinked' ORDER BY e."id" DESC LIMIT 1
);
