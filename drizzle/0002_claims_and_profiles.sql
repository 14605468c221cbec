CREATE TABLE "companies"."claim_code" (
	"customer_id" uuid PRIMARY KEY NOT NULL,
	"code_hash" text NOT NULL,
	"expires_at" timestamp with time zone NOT NULL,
	CONSTRAINT "claim_code_code_hash_unique" UNIQUE("code_hash")
);
--> statement-breakpoint
CREATE TABLE "companies"."claim_miss" (
	"user_id" uuid PRIMARY KEY NOT NULL,
	"misses" integer NOT NULL,
	"forgotten_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
ALTER TABLE "companies"."claim_code" ADD CONSTRAINT "claim_code_customer_id_company_customer_id_fk" FOREIGN KEY ("customer_id") REFERENCES "companies"."company_customer"("id") ON DELETE cascade ON UPDATE no action;
--> statement-breakpoint
ALTER TABLE "companies"."claim_miss" ADD CONSTRAINT "claim_miss_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;
--> statement-breakpoint
ALTER TABLE "users"."users" ADD COLUMN "auth_name" text;
--> statement-breakpoint
ALTER TABLE "users"."users" ADD COLUMN "auth_avatar" text;
--> statement-breakpoint
-- The name of an unconfirmed account is Auth's, unless a person has set it here.
UPDATE "users"."users" AS u SET "auth_name" = "full_name"
WHERE "name_settled" AND "full_name" IS NOT NULL AND "email_confirmed_at" IS NULL AND "phone_confirmed_at" IS NULL
	AND "login_count" = 0
	AND EXISTS (SELECT FROM "auth_sync"."account" a WHERE (a."id", a."scope") = (u."id", u."scope"::text) AND a."standing_at" IS NOT NULL)
	AND NOT EXISTS (
		SELECT FROM "auth_sync"."event" e
		WHERE e."user_id" = u."id" AND e."actor_type" IN ('operator', 'api_key') AND e."data" -> 'fields' ? 'globalName'
	);
