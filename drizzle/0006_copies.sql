CREATE TABLE "auth_sync"."copy" (
	"user_id" uuid PRIMARY KEY NOT NULL,
	"fields" jsonb NOT NULL,
	"providers_at" timestamp with time zone
);
--> statement-breakpoint
ALTER TABLE "auth_sync"."copy" ADD CONSTRAINT "copy_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "users"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE FUNCTION "auth_sync"."expect_unchanged"(is_unchanged boolean) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	IF is_unchanged IS NOT TRUE THEN
		RAISE 'auth-sync: the user has changed since it was read. This is harmless, and is retried' USING ERRCODE = 'AS001';
	END IF;
END $$;--> statement-breakpoint
-- SET CONSTRAINTS warns when it is sent by itself outside BEGIN and COMMIT.
CREATE FUNCTION "auth_sync"."run_deferred_triggers"() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
	SET CONSTRAINTS ALL IMMEDIATE;
	RETURN true;
END $$;--> statement-breakpoint
GRANT EXECUTE ON FUNCTION "auth_sync"."expect_unchanged"(boolean), "auth_sync"."run_deferred_triggers"() TO PUBLIC;
