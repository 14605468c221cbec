-- Formats 1 to 3 overwrote a row's values with each fact, and set providers_at. Where one of them wrote last, those
-- values are Auth's. So is the row's ban, if the account has one too or format 1 or 2 wrote it.
INSERT INTO "auth_sync"."copy" ("user_id", "fields", "providers_at")
SELECT u."id", jsonb_strip_nulls(jsonb_build_object(
	'email', nullif(u."email"::text, ''),
	'phone', nullif(u."phone"::text, ''),
	'providers', nullif(u."providers"::text[], '{}'),
	'emailConfirmedAt', CASE WHEN a."standing_at" IS NOT NULL AND u."email_confirmed_at" IS NOT NULL THEN to_char(least(u."email_confirmed_at"::timestamptz AT TIME ZONE 'UTC', '9999-12-31'), 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END,
	'phoneConfirmedAt', CASE WHEN a."standing_at" IS NOT NULL AND u."phone_confirmed_at" IS NOT NULL THEN to_char(least(u."phone_confirmed_at"::timestamptz AT TIME ZONE 'UTC', '9999-12-31'), 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END,
	'bannedUntil', CASE WHEN "ban"."is_auths" AND u."banned_until" IS NOT NULL THEN to_char(least(u."banned_until"::timestamptz AT TIME ZONE 'UTC', '9999-12-31'), 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END,
	'banReason', CASE WHEN "ban"."is_auths" THEN u."ban_reason" END
)), a."providers_at"
FROM "users"."users" AS u JOIN "auth_sync"."account" AS a ON (a."id", a."scope") = (u."id", u."scope"::text)
	LEFT JOIN "auth_sync"."copy" AS c ON c."user_id" = u."id",
	LATERAL (SELECT a."banned_until" IS NOT NULL OR a."standing_at" > coalesce(a."ban_at", '-infinity') AS "is_auths") AS "ban"
WHERE a."providers_at" IS DISTINCT FROM c."providers_at" AND a."contact_at" IS NOT NULL
FOR KEY SHARE OF u
ON CONFLICT ("user_id") DO UPDATE SET "fields" = excluded."fields", "providers_at" = excluded."providers_at";--> statement-breakpoint
-- Formats 1 and 2 kept a ban only in the row, and dated it by standing_at.
UPDATE "auth_sync"."account" AS a SET "ban_at" = "standing_at", "banned_until" = (
	SELECT (c."fields" ->> 'bannedUntil')::timestamptz FROM "auth_sync"."copy" AS c JOIN "users"."users" AS u ON u."id" = c."user_id"
	WHERE (u."id", u."scope"::text) = (a."id", a."scope")
)
WHERE "standing_at" > coalesce("ban_at", '-infinity');--> statement-breakpoint
-- Format 4 kept metadata only in the row.
UPDATE "auth_sync"."account" AS a
SET "metadata" = jsonb_build_object('appMetadata', u."app_metadata"::jsonb, 'userMetadata', u."user_metadata"::jsonb)
FROM "users"."users" AS u
WHERE (a."id", a."scope") = (u."id", u."scope"::text) AND a."contact_at" IS NOT NULL
	AND (u."app_metadata"::jsonb <> '{}' OR u."user_metadata"::jsonb <> '{}');--> statement-breakpoint
-- A row was blanked only after its user.deleted was written. Formats 1 and 2 queued no retry for it.
INSERT INTO "auth_sync"."pending" ("id", "scope", "kind", "is_announced")
SELECT a."id", a."scope", 'erase', true
FROM "users"."users" AS u JOIN "auth_sync"."account" AS a ON (a."id", a."scope") = (u."id", u."scope"::text)
WHERE u."deleted_at" IS NOT NULL AND a."deleted_at" IS NOT NULL AND a."contact_at" IS NULL
ON CONFLICT ("id", "scope") DO UPDATE SET "is_announced" = true;--> statement-breakpoint
-- Other work could take the place of a queued erasure.
UPDATE "auth_sync"."pending" AS p SET "kind" = 'erase'
FROM "auth_sync"."account" AS a WHERE (a."id", a."scope") = (p."id", p."scope") AND a."deleted_at" IS NOT NULL;--> statement-breakpoint
-- A user who waits to be erased may not have lived until now, and their id may have a new user already.
UPDATE "auth_sync"."account" AS a
SET "existed_at" = NULL, "recreated_at" = CASE WHEN "recreated_at" IS NOT NULL THEN least("recreated_at", "deleted_at" - interval '1 millisecond') END
FROM "auth_sync"."pending" AS p WHERE (a."id", a."scope") = (p."id", p."scope") AND a."deleted_at" IS NOT NULL;--> statement-breakpoint
-- Runs of formats 1 and 2 lack some counts, and format 1 listed pages of 200.
UPDATE "auth_sync"."reconcile_run" SET "progress" =
	CASE WHEN ("progress" ->> 'page')::int > 1 THEN '{"pageSize": 200}' ELSE '{}' END::jsonb || "progress" || jsonb_build_object('tallies', (
		SELECT jsonb_object_agg("key", '{"unreadable": 0, "neverSeen": 0, "refused": 0, "blocked": 0, "obstacle": null}' || "value")
		FROM jsonb_each("progress" -> 'tallies')
	))
WHERE NOT "progress" -> 'tallies' -> 'client' ? 'obstacle';
