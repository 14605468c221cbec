CREATE INDEX "users_email_trgm_idx" ON "users"."users" USING gin ("email" gin_trgm_ops);--> statement-breakpoint
CREATE INDEX "users_created_idx" ON "users"."users" USING btree ("created_at","id");--> statement-breakpoint
CREATE INDEX "event_daily_idx" ON "auth_sync"."event" USING btree ("created_at") WHERE "auth_sync"."event"."type" in ('user.created', 'customer.linked', 'user.deleted');