export const inYears = (years) => new Date(Date.UTC(new Date().getUTCFullYear() + years, 0)).toISOString()

/** The end of a ban that no test outlasts. */
export const FOR_LONG = inYears(100)
