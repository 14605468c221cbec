CREATE TABLE "booking" (
	"customer_id" uuid NOT NULL,
	"class_id" uuid NOT NULL,
	CONSTRAINT "booking_customer_id_class_id_pk" PRIMARY KEY("customer_id","class_id")
);
--> statement-breakpoint
CREATE TABLE "class" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"company_id" uuid NOT NULL,
	"coach_id" uuid,
	"title" text NOT NULL,
	"starts_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
CREATE TABLE "preference" (
	"user_id" uuid PRIMARY KEY NOT NULL,
	"wants_reminders" boolean DEFAULT true NOT NULL
);
--> statement-breakpoint
ALTER TABLE "booking" ADD CONSTRAINT "booking_customer_id_company_customer_id_fk" FOREIGN KEY ("customer_id") REFERENCES "companies"."company_customer"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "booking" ADD CONSTRAINT "booking_class_id_class_id_fk" FOREIGN KEY ("class_id") REFERENCES "public"."class"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "class" ADD CONSTRAINT "class_company_id_company_id_fk" FOREIGN KEY ("company_id") REFERENCES "companies"."company"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "class" ADD CONSTRAINT "class_coach_id_users_id_fk" FOREIGN KEY ("coach_id") REFERENCES "users"."users"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "preference" ADD CONSTRAINT "preference_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "booking_class_id_index" ON "booking" USING btree ("class_id");--> statement-breakpoint
CREATE INDEX "class_company_id_starts_at_index" ON "class" USING btree ("company_id","starts_at");--> statement-breakpoint
CREATE INDEX "class_coach_id_index" ON "class" USING btree ("coach_id");