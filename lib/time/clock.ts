export const DAY_SEC = 86_400;

/** Whole seconds since the epoch. */
export const clockSec = (): number => Math.floor(Date.now() / 1000);
