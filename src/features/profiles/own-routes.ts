import { createRoute } from '@hono/zod-openapi'
import { createRouter, json, refuses, takesChange, takesJson } from '../../base/http/contract.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import { getPreferences, updatePreferences } from './private-profile.ts'
import { getPublicProfile, updateOwnPublicProfile } from './public-profile.ts'
import {
  notificationsChange,
  notificationsSchema,
  profileChange,
  profileSchema,
  publicProfileChange,
  publicProfileSchema,
} from './schemas.ts'

export function ownProfileRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/public-profile',
        summary: "Get the caller's public profile",
        responses: { 200: json(publicProfileSchema) },
      }),
      async (c) => c.json(await getPublicProfile(services.db, c.var.user.id), 200),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/me/public-profile',
        summary: "Change the caller's public profile",
        ...takesChange(publicProfileChange, (c) => getPublicProfile(services.db, c.var.user.id)),
        responses: { 200: json(publicProfileSchema), ...refuses('slug_taken') },
      }),
      async (c) => c.json(await updateOwnPublicProfile(services, c.var.user.id, c.req.valid('json')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/profile',
        summary: "Get the caller's private profile",
        responses: { 200: json(profileSchema) },
      }),
      async (c) => c.json((await getPreferences(services.db, c.var.user.id)).profile, 200),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/me/profile',
        summary: "Change the caller's private profile",
        ...takesChange(
          profileChange,
          async (c) => (await getPreferences(services.db, c.var.user.id)).profile,
        ),
        responses: { 200: json(profileSchema) },
      }),
      async (c) => c.json((await updatePreferences(services, c.var.user, c.req.valid('json'))).profile, 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/notification-preferences',
        summary: "Get the caller's notification preferences",
        responses: { 200: json(notificationsSchema) },
      }),
      async (c) => c.json((await getPreferences(services.db, c.var.user.id)).notifications, 200),
    )
    .openapi(
      createRoute({
        method: 'patch',
        path: '/me/notification-preferences',
        summary: "Change the caller's notification preferences",
        ...takesJson(notificationsChange),
        responses: { 200: json(notificationsSchema) },
      }),
      async (c) =>
        c.json((await updatePreferences(services, c.var.user, c.req.valid('json'))).notifications, 200),
    )
}
