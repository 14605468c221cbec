CREATE TABLE "companies"."customer_alias" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"customer_id" uuid NOT NULL,
	"is_merged" boolean NOT NULL,
	"name" text,
	"email" text,
	"phone" text
);
--> statement-breakpoint
CREATE TABLE "companies"."duplicate_dismissal" (
	"customer_id" uuid NOT NULL,
	"dismissal" text NOT NULL,
	CONSTRAINT "duplicate_dismissal_customer_id_dismissal_pk" PRIMARY KEY("customer_id","dismissal")
);
--> statement-breakpoint
ALTER TABLE "companies"."company_customer" ADD COLUMN "is_linked_by_email" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "auth_sync"."copy" ADD COLUMN "record_name" text;--> statement-breakpoint
ALTER TABLE "companies"."customer_alias" ADD CONSTRAINT "customer_alias_customer_id_company_customer_id_fk" FOREIGN KEY ("customer_id") REFERENCES "companies"."company_customer"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."duplicate_dismissal" ADD CONSTRAINT "duplicate_dismissal_customer_id_company_customer_id_fk" FOREIGN KEY ("customer_id") REFERENCES "companies"."company_customer"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "customer_alias_customer_idx" ON "companies"."customer_alias" USING btree ("customer_id");--> statement-breakpoint
CREATE INDEX "customer_alias_address_idx" ON "companies"."customer_alias" USING btree ((case when length(email::text) > 500 then null when email::text ~ '^[!-9?-~]+$' then lower(email::text collate "C") else nullif(regexp_replace(regexp_replace(regexp_replace(regexp_replace(case when octet_length(case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end::text) = length(case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end::text) then case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end::text else regexp_replace(regexp_replace(regexp_replace(case when octet_length(email::text) = length(email::text) or email::text ~ E'[\\u0130\\u1e9e\\u1fef\\u2126\\u212a\\u212b]' then lower(email::text collate "C") else lower(normalize(email::text)) end, E'[\\u00ad\\u034f\\u061c\\u115f\\u1160\\u180e\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060-\\u2069\\u3164\\ufeff\\uffa0]', E'', 'g'), E'[\\u007f-\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u2800\\u3000]', E' ', 'g'), E'(^|[\\u0001-\\u007e])[\\u200c\\u200d\\ufe00-\\ufe0f]+', E'\\1', 'g') end, E'[\\u0001-\\u0020]+', E' ', 'g'), E'^ | $', E'', 'g'), E'^[^<>@]*< ?([^<> ]*) ?>$', E'\\1', 'g'), E'^[Mm][Aa][Ii][Ll][Tt][Oo]: ?([^?]*).*$', E'\\1', 'g'), '') end));--> statement-breakpoint
CREATE INDEX "customer_alias_phone_end_idx" ON "companies"."customer_alias" USING btree (right(ltrim(regexp_replace(replace(replace(replace(phone::text collate "C", E' ', E''), E'+', E''), E'-', E''), '[^0-9]', '', 'g'), '0'), 7));