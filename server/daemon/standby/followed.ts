// A standby that has gone on alone notes how new the leader's state was then. After a restart, nothing else would
// tell it that its own state comes after the one in NATS.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../../lib/config/settings.js';
import { errorText } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';

const file = (): string => join(setting('XYMONTMP'), 'xymond.followed');

/** When NATS stored the last batch that the home's state includes, or 0. */
export function readFollowedMs(): number {
  try {
    return Number(readFileSync(file(), 'latin1')) || 0;
  } catch {
    return 0;
  }
}

export function saveFollowedMs(timeMs: number): void {
  try {
    if (timeMs) writeFileSync(file(), `${timeMs}\n`);
    else rmSync(file(), { force: true });
  } catch (error) {
    warnThrottled('followed-file', `cannot write ${file()}: ${errorText(error)}`);
  }
}
