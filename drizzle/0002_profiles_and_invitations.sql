CREATE TABLE "companies"."company_invitation" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"company_id" uuid NOT NULL,
	"email" text NOT NULL,
	"role" text NOT NULL,
	"role_label" text,
	"token_hash" text NOT NULL,
	"invited_by" uuid NOT NULL,
	"expires_at" timestamp with time zone NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "company_invitation_token_hash_unique" UNIQUE("token_hash"),
	CONSTRAINT "company_invitation_role_check" CHECK ("companies"."company_invitation"."role" in ('viewer', 'member', 'admin', 'owner'))
);
--> statement-breakpoint
CREATE TABLE "users"."user_profile" (
	"user_id" uuid PRIMARY KEY NOT NULL,
	"first_name" text,
	"last_name" text,
	"nickname" text,
	"address" jsonb,
	"phone" text,
	"whatsapp" text,
	"locale" text,
	"currency" text,
	"default_company_id" uuid,
	"notifications_enabled" boolean DEFAULT true NOT NULL,
	"push_enabled" boolean DEFAULT true NOT NULL,
	"email_enabled" boolean DEFAULT true NOT NULL,
	"sms_enabled" boolean DEFAULT false NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "users"."user_public_profile" (
	"user_id" uuid PRIMARY KEY NOT NULL,
	"slug" text,
	"bio" text,
	"specializations" text[],
	"links" jsonb,
	"cover_photo_url" text,
	"is_public" boolean DEFAULT true NOT NULL,
	"verified_at" timestamp with time zone,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "user_public_profile_slug_unique" UNIQUE("slug")
);
--> statement-breakpoint
ALTER TABLE "companies"."company_invitation" ADD CONSTRAINT "company_invitation_company_id_company_id_fk" FOREIGN KEY ("company_id") REFERENCES "companies"."company"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."company_invitation" ADD CONSTRAINT "company_invitation_invited_by_users_id_fk" FOREIGN KEY ("invited_by") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."user_profile" ADD CONSTRAINT "user_profile_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."user_profile" ADD CONSTRAINT "user_profile_default_company_id_company_id_fk" FOREIGN KEY ("default_company_id") REFERENCES "companies"."company"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."user_public_profile" ADD CONSTRAINT "user_public_profile_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "company_invitation_company_idx" ON "companies"."company_invitation" USING btree ("company_id");--> statement-breakpoint
CREATE INDEX "company_invitation_inviter_idx" ON "companies"."company_invitation" USING btree ("invited_by");--> statement-breakpoint
CREATE INDEX "user_profile_default_company_idx" ON "users"."user_profile" USING btree ("default_company_id");