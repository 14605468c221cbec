ALTER TABLE "auth_sync"."account" ADD COLUMN "existed_at" timestamp with time zone DEFAULT now();--> statement-breakpoint
ALTER TABLE "auth_sync"."account" ADD COLUMN "metadata" jsonb DEFAULT '{"appMetadata": {}, "userMetadata": {}}';--> statement-breakpoint
-- The accounts that exist get their values as the columns' first defaults, which rewrites no row. They were shown by
-- the projects on record.
DO $$ BEGIN
	EXECUTE format(
		'ALTER TABLE "auth_sync"."account" ADD COLUMN "shown_by" text[] DEFAULT %L NOT NULL',
		array(SELECT "url" FROM "auth_sync"."project" WHERE "url" IS NOT NULL)
	);
END $$;--> statement-breakpoint
ALTER TABLE "auth_sync"."account" ALTER COLUMN "shown_by" SET DEFAULT '{}', ALTER COLUMN "existed_at" SET DEFAULT NULL, ALTER COLUMN "metadata" SET DEFAULT NULL;--> statement-breakpoint
-- An erasure clears contact_at and writes the tombstone, whichever release runs it. The metadata must go too.
CREATE FUNCTION "auth_sync"."forget_metadata"() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	NEW."metadata" := NULL;
	RETURN NEW;
END $$;--> statement-breakpoint
CREATE TRIGGER "forget_metadata" BEFORE UPDATE OF "deleted_at" ON "auth_sync"."account" FOR EACH ROW
WHEN (NEW."contact_at" IS NULL AND NEW."deleted_at" IS NOT NULL) EXECUTE FUNCTION "auth_sync"."forget_metadata"();--> statement-breakpoint
ALTER TABLE "auth_sync"."copy" ADD COLUMN "said" jsonb DEFAULT '{}'::jsonb NOT NULL;--> statement-breakpoint
ALTER TABLE "auth_sync"."copy" ADD COLUMN "displaced" jsonb DEFAULT '{}'::jsonb NOT NULL;
