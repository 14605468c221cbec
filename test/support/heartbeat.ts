/** As the outbox of a project with no users sends it. */
export const heartbeat = (fields) => ({
  type: 'HEARTBEAT',
  table: 'users',
  backlog: 0,
  has_triggers: true,
  digests: {},
  metadata_keys: [],
  metadata_digests: {},
  ...fields,
})
