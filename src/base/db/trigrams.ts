/** Puts pg_trgm's schema on the search path for one transaction. Supabase keeps it in `extensions`, which a role may not search. */
export const FIND_TRIGRAMS = `
  select set_config('search_path', concat_ws(',', nullif(nullif(current_setting('search_path'), ''), '""'), extnamespace::regnamespace), true)
  from pg_extension where extname = 'pg_trgm'`
