CREATE TABLE "auth_sync"."project" (
	"scope" text PRIMARY KEY NOT NULL,
	"url" text,
	"witnesses" uuid[]
);
--> statement-breakpoint
ALTER TABLE "users"."users" ADD COLUMN "auth_name" text;--> statement-breakpoint
-- The name of an unconfirmed account is Auth's, unless a person has set it here.
UPDATE "users"."users" AS u SET "auth_name" = "full_name"
WHERE "name_settled" AND "full_name" IS NOT NULL AND "email_confirmed_at" IS NULL AND "phone_confirmed_at" IS NULL
	AND "login_count" = 0
	AND EXISTS (SELECT FROM "auth_sync"."account" a WHERE (a."id", a."scope") = (u."id", u."scope"::text) AND a."standing_at" IS NOT NULL)
	AND NOT EXISTS (
		SELECT FROM "auth_sync"."event" e
		WHERE e."user_id" = u."id" AND e."actor_type" IN ('operator', 'api_key') AND e."data" -> 'fields' ? 'globalName'
	);
