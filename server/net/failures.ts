import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { namesIn } from '../../lib/files/folders.js';
import { replaceQuickly } from '../../lib/files/replace.js';
import type { Bytes } from '../../lib/protocol/bytes.js';

export interface Streak {
  readonly count: number;
  readonly sinceSec: number;
}

const inTmp = (name: string): string => join(setting('XYMONTMP'), name);
export const retestFile = (): string => inTmp(`frequenttests.${setting('XYMONNETWORK')}`);

function replace(path: string, text: Bytes): void {
  if (text === '') rmSync(path, { force: true });
  else replaceQuickly(path, text);
}

/** The options of the last full run, and the hosts that failed in it. */
export function readRetests(): string[] {
  return existsSync(retestFile())
    ? (readFileSync(retestFile(), 'utf8').match(/"[^"]*"|\S+/g) ?? []).map((word) => word.replace(/^"|"$/g, ''))
    : [];
}

/** How often in a row each test has failed. The files are Xymon's, so the counts carry over. */
export class Failures {
  private readonly suffix = `.${setting('XYMONNETWORK')}.status`;
  private readonly before = new Map<string, Map<Bytes, Streak>>();
  private readonly now = new Map<string, Map<Bytes, Streak>>();

  constructor(private readonly nowSec: number) {
    for (const file of namesIn(setting('XYMONTMP')).filter((name) => name.endsWith(this.suffix))) {
      const lines = readFileSync(inTmp(file), 'latin1').matchAll(/^(\S+) (\d+) (\d+)/gm);
      const streaks = [...lines].map(
        ([, host = '', count, since]) => [host, { count: Number(count), sinceSec: Number(since) }] as const,
      );
      this.before.set(file.slice(0, -this.suffix.length), new Map(streaks));
    }
  }

  /** Gives the streak with this failure in it. */
  add(test: string, host: Bytes): Streak {
    const { count = 0, sinceSec = this.nowSec } = this.before.get(test)?.get(host) ?? {};
    const streak = { count: count + 1, sinceSec };
    this.now.set(test, (this.now.get(test) ?? new Map<Bytes, Streak>()).set(host, streak));
    return streak;
  }

  /** Hosts that began to fail within `retestSec` are tested again soon, with these options. */
  save(options: readonly Bytes[], retestSec: number): void {
    const recent = new Set<Bytes>();
    for (const test of new Set([...this.before.keys(), ...this.now.keys()])) {
      const streaks = [...(this.now.get(test) ?? [])];
      replace(
        inTmp(test + this.suffix),
        streaks.map(([host, { count, sinceSec }]) => `${host} ${count} ${sinceSec}\n`).join(''),
      );
      for (const [host, { sinceSec }] of streaks) if (this.nowSec - sinceSec < retestSec) recent.add(host);
    }
    const words = [...options.map((word) => (word.includes(' ') ? `"${word}"` : word)), ...recent];
    replace(retestFile(), recent.size ? words.join(' ') : '');
  }
}
