export { createTestDatabase, type TestDatabase } from './platform/testing/test-database.ts'
export { createTestProjects, type TestProjects } from './platform/testing/test-projects.ts'
export type { SignInOptions, TestProject, TestUser } from './platform/testing/test-user.ts'
