/** A mistake of the developer's, which is printed without a stack trace. */
export class SettingError extends Error {}
