CREATE TABLE "auth_sync"."adoption" (
	"id" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"left_alone" text[] NOT NULL
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."subscriber" (
	"name" text PRIMARY KEY NOT NULL,
	"since" timestamp with time zone NOT NULL,
	"cursor" bigint NOT NULL,
	"failures" integer DEFAULT 0 NOT NULL,
	"retry_at" timestamp with time zone
);
--> statement-breakpoint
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
CREATE TABLE "auth_sync"."project" (
	"scope" text PRIMARY KEY NOT NULL,
	"url" text,
	"witnesses" uuid[],
	"listed_at" timestamp with time zone
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."refusal" (
	"scope" text NOT NULL,
	"kind" text NOT NULL,
	"cause" text NOT NULL,
	"refused_at" timestamp with time zone NOT NULL,
	CONSTRAINT "refusal_scope_kind_cause_pk" PRIMARY KEY("scope","kind","cause")
);
--> statement-breakpoint
CREATE INDEX "company_customer_address_idx" ON "companies"."company_customer" USING btree ((case when length(email::text) > 500 then null when email::text ~ '^[!-9?-~]+$' then lower(email::text collate "C") else nullif(regexp_replace(regexp_replace(regexp_replace(regexp_replace(case when octet_length(case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end::text) = length(case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end::text) then case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end::text else regexp_replace(regexp_replace(regexp_replace(case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end, E'[\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0]', E'', 'g'), E'[\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000]', E' ', 'g'), E'(^|[\\u0001-\\u007e])[\\u200c\\u200d\\ufe00-\\ufe0f]+', E'\\1', 'g') end, E'[\\u0001-\\u0020]+', E' ', 'g'), E'^ | $', E'', 'g'), E'^[^<>@]*< ?([^<> ]*) ?>$', E'\\1', 'g'), E'^[Mm][Aa][Ii][Ll][Tt][Oo]: ?([^?]*).*$', E'\\1', 'g'), '') end),"user_id");--> statement-breakpoint
CREATE INDEX "company_customer_name_idx" ON "companies"."company_customer" USING btree (left(regexp_replace(replace(lower(coalesce(case when octet_length(name::text) = length(name::text) then name::text else replace(lower(regexp_replace(normalize(name::text, NFKD), E'[\\u0300-\\u036f\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000\\u200c\\u200d\\ufe00-\\ufe0f]', E'', 'g')), E'\xCF\x82', E'\xCF\x83') end, '') collate "C"), E' ', E''), E'[\u0001-\u001f\u007f]', '', 'g'), 100),"company_id");--> statement-breakpoint
CREATE INDEX "company_customer_phone_idx" ON "companies"."company_customer" USING btree (left(ltrim(regexp_replace(replace(replace(replace(phone::text collate "C", E' ', E''), E'+', E''), E'-', E''), '[^0-9]', '', 'g'), '0'), 30),"company_id") WHERE phone is not null;--> statement-breakpoint
CREATE INDEX "company_customer_created_idx" ON "companies"."company_customer" USING btree ("created_at","id");--> statement-breakpoint
CREATE INDEX "company_customer_search_idx" ON "companies"."company_customer" USING gin ((' ' || lower(coalesce(case when octet_length(name::text) = length(name::text) then name::text else replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(lower(regexp_replace(normalize(name::text, NFKD), E'[\\u0300-\\u036f\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000\\u200c\\u200d\\ufe00-\\ufe0f]', E'', 'g')), E'\xCF\x82', E'\xCF\x83'), E'\xC3\xB8', E'o'), E'\xC5\x82', E'l'), E'\xC4\x91', E'd'), E'\xC3\xB0', E'd'), E'\xC4\xA7', E'h'), E'\xC4\xB1', E'i'), E'\xC3\x9F', E'ss'), E'\xC3\xA6', E'ae'), E'\xC5\x93', E'oe'), E'\xE2\x80\x99', E''''), E'\xE2\x80\x90', E'-'), E'\xE2\x80\x93', E'-'), E'\xE2\x88\x92', E'-') end, '') collate "C") || ' ' || lower(coalesce(case when octet_length(email::text) = length(email::text) then email::text else replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(lower(regexp_replace(normalize(email::text, NFKD), E'[\\u0300-\\u036f\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000\\u200c\\u200d\\ufe00-\\ufe0f]', E'', 'g')), E'\xCF\x82', E'\xCF\x83'), E'\xC3\xB8', E'o'), E'\xC5\x82', E'l'), E'\xC4\x91', E'd'), E'\xC3\xB0', E'd'), E'\xC4\xA7', E'h'), E'\xC4\xB1', E'i'), E'\xC3\x9F', E'ss'), E'\xC3\xA6', E'ae'), E'\xC5\x93', E'oe'), E'\xE2\x80\x99', E''''), E'\xE2\x80\x90', E'-'), E'\xE2\x80\x93', E'-'), E'\xE2\x88\x92', E'-') end, '') collate "C") || ' ' || replace(replace(replace(replace(replace(replace(replace(lower(coalesce(case when octet_length(phone::text) = length(phone::text) then phone::text else replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(lower(regexp_replace(normalize(phone::text, NFKD), E'[\\u0300-\\u036f\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000\\u200c\\u200d\\ufe00-\\ufe0f]', E'', 'g')), E'\xCF\x82', E'\xCF\x83'), E'\xC3\xB8', E'o'), E'\xC5\x82', E'l'), E'\xC4\x91', E'd'), E'\xC3\xB0', E'd'), E'\xC4\xA7', E'h'), E'\xC4\xB1', E'i'), E'\xC3\x9F', E'ss'), E'\xC3\xA6', E'ae'), E'\xC5\x93', E'oe'), E'\xE2\x80\x99', E''''), E'\xE2\x80\x90', E'-'), E'\xE2\x80\x93', E'-'), E'\xE2\x88\x92', E'-') end, '') collate "C"), E' ', E''), E'(', E''), E')', E''), E'+', E''), E'-', E''), E'.', E''), E'/', E'')) gin_trgm_ops) WITH (gin_pending_list_limit=2048);--> statement-breakpoint
CREATE INDEX "users_search_idx" ON "users"."users" USING gin ((' ' || lower(coalesce(case when octet_length(full_name::text) = length(full_name::text) then full_name::text else replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(lower(regexp_replace(normalize(full_name::text, NFKD), E'[\\u0300-\\u036f\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000\\u200c\\u200d\\ufe00-\\ufe0f]', E'', 'g')), E'\xCF\x82', E'\xCF\x83'), E'\xC3\xB8', E'o'), E'\xC5\x82', E'l'), E'\xC4\x91', E'd'), E'\xC3\xB0', E'd'), E'\xC4\xA7', E'h'), E'\xC4\xB1', E'i'), E'\xC3\x9F', E'ss'), E'\xC3\xA6', E'ae'), E'\xC5\x93', E'oe'), E'\xE2\x80\x99', E''''), E'\xE2\x80\x90', E'-'), E'\xE2\x80\x93', E'-'), E'\xE2\x88\x92', E'-') end, '') collate "C") || ' ' || replace(replace(replace(replace(replace(replace(replace(lower(coalesce(case when octet_length(phone::text) = length(phone::text) then phone::text else replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(lower(regexp_replace(normalize(phone::text, NFKD), E'[\\u0300-\\u036f\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000\\u200c\\u200d\\ufe00-\\ufe0f]', E'', 'g')), E'\xCF\x82', E'\xCF\x83'), E'\xC3\xB8', E'o'), E'\xC5\x82', E'l'), E'\xC4\x91', E'd'), E'\xC3\xB0', E'd'), E'\xC4\xA7', E'h'), E'\xC4\xB1', E'i'), E'\xC3\x9F', E'ss'), E'\xC3\xA6', E'ae'), E'\xC5\x93', E'oe'), E'\xE2\x80\x99', E''''), E'\xE2\x80\x90', E'-'), E'\xE2\x80\x93', E'-'), E'\xE2\x88\x92', E'-') end, '') collate "C"), E' ', E''), E'(', E''), E')', E''), E'+', E''), E'-', E''), E'.', E''), E'/', E'')) gin_trgm_ops) WITH (gin_pending_list_limit=128);--> statement-breakpoint
ANALYZE "companies"."company_customer";--> statement-breakpoint
ANALYZE "users"."users";
