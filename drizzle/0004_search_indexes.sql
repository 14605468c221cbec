DROP INDEX "users"."users_global_name_trgm_idx";--> statement-breakpoint
DROP INDEX "users"."users_email_trgm_idx";--> statement-breakpoint
CREATE INDEX "users_business_name_trgm_idx" ON "users"."users" USING gin ("full_name" gin_trgm_ops) WITH (gin_pending_list_limit=128) WHERE "users"."users"."scope" = 'business';--> statement-breakpoint
CREATE INDEX "users_global_name_trgm_idx" ON "users"."users" USING gin ("full_name" gin_trgm_ops) WITH (gin_pending_list_limit=128);--> statement-breakpoint
CREATE INDEX "users_email_trgm_idx" ON "users"."users" USING gin ("email" gin_trgm_ops) WITH (gin_pending_list_limit=128);