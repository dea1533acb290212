/** Whole seconds since the epoch. */
export const clockSec = (): number => Math.floor(Date.now() / 1000);
