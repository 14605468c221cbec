CREATE EXTENSION IF NOT EXISTS pg_trgm;
--> statement-breakpoint
CREATE SCHEMA IF NOT EXISTS "companies";
--> statement-breakpoint
CREATE SCHEMA IF NOT EXISTS "auth_sync";
--> statement-breakpoint
CREATE SCHEMA IF NOT EXISTS "users";
--> statement-breakpoint
CREATE TABLE "companies"."company" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"name" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "companies"."company_customer" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"company_id" uuid NOT NULL,
	"user_id" uuid,
	"name" text,
	"email" text,
	"email_key" text GENERATED ALWAYS AS (nullif(lower(btrim(email, E' \t\r\n' || chr(160))), '')) STORED,
	"phone" text,
	"status" text DEFAULT 'active' NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "company_customer_status_check" CHECK ("companies"."company_customer"."status" in ('active', 'inactive', 'banned'))
);
--> statement-breakpoint
CREATE TABLE "companies"."company_member" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"company_id" uuid NOT NULL,
	"user_id" uuid NOT NULL,
	"role" text NOT NULL,
	"role_label" text,
	"is_active" boolean DEFAULT true NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "company_member_company_user_key" UNIQUE("company_id","user_id"),
	CONSTRAINT "company_member_role_check" CHECK ("companies"."company_member"."role" in ('viewer', 'member', 'admin', 'owner'))
);
--> statement-breakpoint
CREATE TABLE "companies"."undone_link" (
	"user_id" uuid NOT NULL,
	"customer_id" uuid NOT NULL,
	CONSTRAINT "undone_link_user_id_customer_id_pk" PRIMARY KEY("user_id","customer_id")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."migration" (
	"written_at" bigint PRIMARY KEY NOT NULL,
	"hash" text NOT NULL,
	"applied_at" timestamp with time zone DEFAULT now() NOT NULL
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
CREATE TABLE "users"."users" (
	"id" uuid PRIMARY KEY NOT NULL,
	"scope" text,
	"email" text NOT NULL,
	"phone" text,
	"full_name" text,
	"name_settled" boolean DEFAULT false NOT NULL,
	"avatar_url" text,
	"avatar_key" text,
	"providers" text[] DEFAULT '{}' NOT NULL,
	"is_anonymous" boolean DEFAULT false NOT NULL,
	"email_confirmed_at" timestamp with time zone,
	"phone_confirmed_at" timestamp with time zone,
	"banned_until" timestamp with time zone,
	"ban_reason" text,
	"last_login_at" timestamp with time zone,
	"login_count" integer DEFAULT 0 NOT NULL,
	"deleted_at" timestamp with time zone,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "users_scope_check" CHECK ("users"."users"."scope" in ('business', 'client'))
);
--> statement-breakpoint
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
CREATE TABLE "auth_sync"."event_feed" (
	"id" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"last_position" bigint DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."event" (
	"id" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "auth_sync"."event_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"position" bigint,
	"type" text NOT NULL,
	"actor_type" text NOT NULL,
	"actor_id" uuid,
	"scope" text,
	"user_id" uuid,
	"company_id" uuid,
	"customer_id" uuid,
	"data" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "users"."balance" (
	"user_id" uuid NOT NULL,
	"ledger" text NOT NULL,
	"earned" numeric(20, 2) DEFAULT '0' NOT NULL,
	"used" numeric(20, 2) DEFAULT '0' NOT NULL,
	CONSTRAINT "balance_user_id_ledger_pk" PRIMARY KEY("user_id","ledger"),
	CONSTRAINT "balance_covered_check" CHECK ("users"."balance"."used" <= "users"."balance"."earned")
);
--> statement-breakpoint
CREATE TABLE "users"."external_id" (
	"user_id" uuid NOT NULL,
	"system" text NOT NULL,
	"value" text NOT NULL,
	CONSTRAINT "external_id_user_id_system_pk" PRIMARY KEY("user_id","system"),
	CONSTRAINT "external_id_value_key" UNIQUE("system","value")
);
--> statement-breakpoint
CREATE TABLE "users"."user_grant" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"user_id" uuid NOT NULL,
	"kind" text NOT NULL,
	"key" text NOT NULL,
	"granted_by_type" text NOT NULL,
	"granted_by_id" uuid,
	"granted_at" timestamp with time zone DEFAULT now() NOT NULL,
	"revoked_at" timestamp with time zone
);
--> statement-breakpoint
CREATE TABLE "users"."ledger_entry" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"user_id" uuid NOT NULL,
	"ledger" text NOT NULL,
	"amount" numeric(20, 2) NOT NULL,
	"idempotency_key" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "ledger_entry_key" UNIQUE("user_id","ledger","idempotency_key")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."referral_turn" (
	"scope" text PRIMARY KEY NOT NULL
);
--> statement-breakpoint
CREATE TABLE "users"."referral" (
	"user_id" uuid PRIMARY KEY NOT NULL,
	"code" text NOT NULL,
	"referrer_id" uuid,
	"referred_at" timestamp with time zone,
	CONSTRAINT "referral_code_unique" UNIQUE("code")
);
--> statement-breakpoint
CREATE TABLE "users"."terms_acceptance" (
	"user_id" uuid NOT NULL,
	"version" text NOT NULL,
	"flow" text,
	"scope" text,
	"ip" text,
	"user_agent" text,
	"accepted_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "terms_acceptance_user_id_version_pk" PRIMARY KEY("user_id","version")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."lease" (
	"name" text PRIMARY KEY NOT NULL,
	"holder" uuid NOT NULL,
	"expires_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."reconcile_run" (
	"id" uuid PRIMARY KEY DEFAULT gen_random_uuid() NOT NULL,
	"dry_run" boolean NOT NULL,
	"progress" jsonb NOT NULL,
	"started_at" timestamp with time zone NOT NULL,
	"finished_at" timestamp with time zone
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."reconcile_suspect" (
	"run_id" uuid NOT NULL,
	"group" text NOT NULL,
	"missing" boolean DEFAULT false NOT NULL,
	"user_id" uuid NOT NULL,
	CONSTRAINT "reconcile_suspect_run_id_group_missing_user_id_pk" PRIMARY KEY("run_id","group","missing","user_id")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."account" (
	"id" uuid NOT NULL,
	"scope" text NOT NULL,
	"contact_at" timestamp with time zone,
	"providers_at" timestamp with time zone,
	"standing_at" timestamp with time zone,
	"deleted_at" timestamp with time zone,
	"recreated_at" timestamp with time zone,
	"sessions_ended_at" timestamp with time zone,
	"spared_session_id" uuid,
	CONSTRAINT "account_id_scope_pk" PRIMARY KEY("id","scope")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."avatar_removal" (
	"key" text PRIMARY KEY NOT NULL,
	"scope" text NOT NULL,
	"attempts" integer DEFAULT 0 NOT NULL,
	"due_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."session" (
	"user_id" uuid NOT NULL,
	"id" uuid NOT NULL,
	"scope" text NOT NULL,
	"ip" text,
	"user_agent" text,
	"first_seen_at" timestamp with time zone,
	"last_seen_at" timestamp with time zone,
	"token_issued_at" timestamp with time zone,
	"token_expires_at" timestamp with time zone,
	"ended_at" timestamp with time zone,
	"gone_at" timestamp with time zone,
	CONSTRAINT "session_user_id_id_scope_pk" PRIMARY KEY("user_id","id","scope")
);
--> statement-breakpoint
CREATE TABLE "auth_sync"."webhook_arrival" (
	"scope" text PRIMARY KEY NOT NULL,
	"arrived_at" timestamp with time zone NOT NULL
);
--> statement-breakpoint
ALTER TABLE "companies"."company_customer" ADD CONSTRAINT "company_customer_company_id_company_id_fk" FOREIGN KEY ("company_id") REFERENCES "companies"."company"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."company_customer" ADD CONSTRAINT "company_customer_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."company_member" ADD CONSTRAINT "company_member_company_id_company_id_fk" FOREIGN KEY ("company_id") REFERENCES "companies"."company"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."company_member" ADD CONSTRAINT "company_member_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."undone_link" ADD CONSTRAINT "undone_link_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."undone_link" ADD CONSTRAINT "undone_link_customer_id_company_customer_id_fk" FOREIGN KEY ("customer_id") REFERENCES "companies"."company_customer"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."user_profile" ADD CONSTRAINT "user_profile_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."user_profile" ADD CONSTRAINT "user_profile_default_company_id_company_id_fk" FOREIGN KEY ("default_company_id") REFERENCES "companies"."company"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."user_public_profile" ADD CONSTRAINT "user_public_profile_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."company_invitation" ADD CONSTRAINT "company_invitation_company_id_company_id_fk" FOREIGN KEY ("company_id") REFERENCES "companies"."company"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "companies"."company_invitation" ADD CONSTRAINT "company_invitation_invited_by_users_id_fk" FOREIGN KEY ("invited_by") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."balance" ADD CONSTRAINT "balance_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."external_id" ADD CONSTRAINT "external_id_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."user_grant" ADD CONSTRAINT "user_grant_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."ledger_entry" ADD CONSTRAINT "ledger_entry_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."referral" ADD CONSTRAINT "referral_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."referral" ADD CONSTRAINT "referral_referrer_id_users_id_fk" FOREIGN KEY ("referrer_id") REFERENCES "users"."users"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "users"."terms_acceptance" ADD CONSTRAINT "terms_acceptance_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "company_customer_company_idx" ON "companies"."company_customer" USING btree ("company_id","created_at","id");--> statement-breakpoint
CREATE INDEX "company_customer_user_idx" ON "companies"."company_customer" USING btree ("user_id") WHERE "companies"."company_customer"."user_id" is not null;--> statement-breakpoint
CREATE INDEX "company_customer_waiting_idx" ON "companies"."company_customer" USING btree ("email_key") WHERE "companies"."company_customer"."user_id" is null;--> statement-breakpoint
CREATE INDEX "company_member_user_idx" ON "companies"."company_member" USING btree ("user_id");--> statement-breakpoint
CREATE INDEX "undone_link_customer_idx" ON "companies"."undone_link" USING btree ("customer_id");--> statement-breakpoint
CREATE INDEX "user_profile_default_company_idx" ON "users"."user_profile" USING btree ("default_company_id");--> statement-breakpoint
CREATE INDEX "users_global_name_trgm_idx" ON "users"."users" USING gin ("full_name" gin_trgm_ops) WITH (gin_pending_list_limit=128);--> statement-breakpoint
CREATE INDEX "users_business_name_trgm_idx" ON "users"."users" USING gin ("full_name" gin_trgm_ops) WITH (gin_pending_list_limit=128) WHERE "users"."users"."scope" = 'business';--> statement-breakpoint
CREATE INDEX "users_email_trgm_idx" ON "users"."users" USING gin ("email" gin_trgm_ops) WITH (gin_pending_list_limit=128);--> statement-breakpoint
CREATE INDEX "users_created_idx" ON "users"."users" USING btree ("created_at","id");--> statement-breakpoint
CREATE INDEX "users_blocked_removal_idx" ON "users"."users" USING btree ("deleted_at") WHERE "users"."users"."deleted_at" is not null;--> statement-breakpoint
CREATE INDEX "company_invitation_company_idx" ON "companies"."company_invitation" USING btree ("company_id");--> statement-breakpoint
CREATE INDEX "company_invitation_inviter_idx" ON "companies"."company_invitation" USING btree ("invited_by");--> statement-breakpoint
CREATE UNIQUE INDEX "event_position_idx" ON "auth_sync"."event" USING btree ("position") WHERE "auth_sync"."event"."position" is not null;--> statement-breakpoint
CREATE INDEX "event_unplaced_idx" ON "auth_sync"."event" USING btree ("id") WHERE "auth_sync"."event"."position" is null;--> statement-breakpoint
CREATE INDEX "event_user_idx" ON "auth_sync"."event" USING btree ("user_id","id") WHERE "auth_sync"."event"."user_id" is not null;--> statement-breakpoint
CREATE INDEX "event_daily_idx" ON "auth_sync"."event" USING btree ("created_at") WHERE "auth_sync"."event"."type" in ('user.created', 'customer.linked', 'user.deleted');--> statement-breakpoint
CREATE INDEX "balance_leaderboard_idx" ON "users"."balance" USING btree ("ledger","earned","user_id");--> statement-breakpoint
CREATE INDEX "user_grant_user_idx" ON "users"."user_grant" USING btree ("user_id");--> statement-breakpoint
CREATE UNIQUE INDEX "user_grant_active_idx" ON "users"."user_grant" USING btree ("user_id","kind","key") WHERE "users"."user_grant"."revoked_at" is null;--> statement-breakpoint
CREATE INDEX "referral_referrer_idx" ON "users"."referral" USING btree ("referrer_id");--> statement-breakpoint
CREATE UNIQUE INDEX "reconcile_run_open_idx" ON "auth_sync"."reconcile_run" USING btree ("dry_run") WHERE "auth_sync"."reconcile_run"."finished_at" is null;--> statement-breakpoint
CREATE INDEX "session_gone_idx" ON "auth_sync"."session" USING btree ("gone_at") WHERE "auth_sync"."session"."gone_at" is not null;--> statement-breakpoint
CREATE INDEX "session_idle_idx" ON "auth_sync"."session" USING btree ("last_seen_at") WHERE "auth_sync"."session"."ended_at" is null;--> statement-breakpoint
-- If this database is itself a Supabase one, default privileges may have opened the schemas to its API roles.
DO $$
DECLARE api_role text;
BEGIN
	FOR api_role IN SELECT rolname FROM pg_roles WHERE rolname IN ('anon', 'authenticated') LOOP
		EXECUTE format('REVOKE ALL ON SCHEMA users, companies, auth_sync FROM %I', api_role);
	END LOOP;
END $$;
