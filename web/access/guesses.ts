const WINDOW_SEC = 900;
const MOST_FAILURES = { pair: 5, address: 30, user: 30 };
const MOST_REMEMBERED = 100_000;

/** Of a `Map` or `Set` that is full, the oldest entry goes. */
function makeRoom(table: Map<string, unknown> | Set<string>): void {
  if (table.size >= MOST_REMEMBERED) table.delete(table.keys().next().value ?? '');
}

/**
 * Slows the guessing of passwords. Where a user has logged in before, only their own failures from there count, so that
 * a stranger cannot lock out the person on call.
 */
export class Guesses {
  private readonly failures = new Map<string, { count: number; untilSec: number }>();
  private readonly familiar = new Set<string>();

  /** How long to wait, or 0. An attempt counts as failed until `succeeded`, so many at once gain nothing. */
  attempt(user: string, address: string, nowSec: number): number {
    const limits = this.limitsOf(user, address).map(([key, most]) => {
      const known = this.failures.get(key);
      return {
        key,
        most,
        entry: known && known.untilSec > nowSec ? known : { count: 0, untilSec: nowSec + WINDOW_SEC },
      };
    });
    const waitSec = Math.max(...limits.map(({ most, entry }) => (entry.count >= most ? entry.untilSec - nowSec : 0)));
    if (waitSec > 0) return Math.ceil(waitSec);
    for (const { key, entry } of limits) {
      if (!this.failures.delete(key)) makeRoom(this.failures);
      this.failures.set(key, { ...entry, count: entry.count + 1 });
    }
    return 0;
  }

  succeeded(user: string, address: string): void {
    const [[pair] = [''], ...shared] = this.limitsOf(user, address);
    this.failures.delete(pair);
    for (const entry of shared.flatMap(([key]) => this.failures.get(key) ?? [])) entry.count--;
    if (!this.familiar.delete(pair)) makeRoom(this.familiar);
    this.familiar.add(pair);
  }

  private limitsOf(user: string, address: string): [key: string, most: number][] {
    const name = user.slice(0, 100);
    const pair: [string, number] = [`${address} ${name}`, MOST_FAILURES.pair];
    return this.familiar.has(pair[0])
      ? [pair]
      : [pair, [address, MOST_FAILURES.address], [` ${name}`, MOST_FAILURES.user]];
  }
}
