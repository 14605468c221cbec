CREATE TABLE "auth_sync"."adoption" (
	"id" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"left_alone" text[] NOT NULL
);
