import * as z from 'zod'
import { createRouter } from '../../base/http/contract.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Feature, Services } from '../../core/services.ts'
import { directoryRoutes } from './directory-routes.ts'
import { ownProfileRoutes } from './own-routes.ts'
import { getPreferences } from './private-profile.ts'
import { getPublicProfile } from './public-profile.ts'
import { notificationsSchema, profileSchema, publicProfileSchema } from './schemas.ts'

export { setVerified } from './public-profile.ts'

const schema = z.object({
  publicProfile: publicProfileSchema,
  profile: profileSchema,
  notificationPreferences: notificationsSchema,
})

declare module '../../core/dossier.ts' {
  interface Dossier extends z.output<typeof schema> {}
}

/** Public and private profiles, notification preferences and the directory. */
export const profiles = {
  name: 'profiles' as const,
  tables: ['users.user_profile', 'users.user_public_profile'],
  routes: {
    user: (services: Services) =>
      createRouter<UserEnv>().route('/', ownProfileRoutes(services)).route('/', directoryRoutes(services)),
  },
  dossier: {
    schema,
    async read({ db }, { user }) {
      const { profile, notifications } = await getPreferences(db, user.id)
      return {
        publicProfile: await getPublicProfile(db, user.id),
        profile,
        notificationPreferences: notifications,
      }
    },
  },
} satisfies Feature
