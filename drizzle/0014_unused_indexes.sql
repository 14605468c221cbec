DROP INDEX IF EXISTS "companies"."company_customer_waiting_idx";--> statement-breakpoint
DROP INDEX IF EXISTS "companies"."company_customer_name_idx";--> statement-breakpoint
DROP INDEX IF EXISTS "companies"."company_customer_phone_idx";
