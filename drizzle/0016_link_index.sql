CREATE INDEX "company_customer_link_idx" ON "companies"."company_customer" USING btree ("user_id","company_id","is_linked_by_email") WHERE "companies"."company_customer"."user_id" is not null;--> statement-breakpoint
DROP INDEX IF EXISTS "companies"."company_customer_user_idx";
