-- Earlier releases overwrote these columns with each fact, so their values are Auth's. A ban that the account does
-- not have is the app's, unless storage format 1 or 2 wrote last.
INSERT INTO "auth_sync"."copy" ("user_id", "fields", "providers_at")
SELECT u."id", jsonb_strip_nulls(jsonb_build_object(
	'email', nullif(u."email"::text, ''),
	'phone', nullif(u."phone"::text, ''),
	'providers', nullif(u."providers"::text[], '{}'),
	'emailConfirmedAt', CASE WHEN a."standing_at" IS NOT NULL THEN to_char(u."email_confirmed_at"::timestamptz AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END,
	'phoneConfirmedAt', CASE WHEN a."standing_at" IS NOT NULL THEN to_char(u."phone_confirmed_at"::timestamptz AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END,
	'bannedUntil', CASE WHEN "ban"."is_auths" THEN to_char(u."banned_until"::timestamptz AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END,
	'banReason', CASE WHEN "ban"."is_auths" THEN u."ban_reason" END
)), a."providers_at"
FROM "users"."users" AS u JOIN "auth_sync"."account" AS a ON (a."id", a."scope") = (u."id", u."scope"::text),
	LATERAL (SELECT a."banned_until" IS NOT NULL OR a."standing_at" > coalesce(a."ban_at", '-infinity') AS "is_auths") AS "ban"
WHERE a."contact_at" IS NOT NULL AND u."deleted_at" IS NULL
FOR KEY SHARE OF u
ON CONFLICT DO NOTHING;
