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
ALTER TABLE "auth_sync"."copy" ADD COLUMN "said" jsonb DEFAULT '{}'::jsonb NOT NULL;--> statement-breakpoint
ALTER TABLE "auth_sync"."copy" ADD COLUMN "displaced" jsonb DEFAULT '{}'::jsonb NOT NULL;
