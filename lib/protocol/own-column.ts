import { ownColumn } from '../config/old-names.js';
import { readOwnHostName } from '../hosts/own-name.js';
import { encodeText } from './bytes.js';
import { escapeHtml } from './escape.js';
import { sendToDaemon } from './send.js';

const QUIET_MS = 60_000;
const sentAtMs = new Map<string, number>();

/** Turns the server's `xymond` column yellow for some minutes. `source` comes from a fixed set. */
export function flagOwnColumn(source: string, trouble: string): void {
  if (performance.now() - (sentAtMs.get(source) ?? -Infinity) < QUIET_MS) return;
  sentAtMs.set(source, performance.now());
  const server = readOwnHostName();
  const cause = escapeHtml(encodeText(trouble.replace(/\s/g, ' ')));
  // It is in the log too, so a daemon that is away need not be waited for.
  if (server)
    sendToDaemon(`modify ${server}.${ownColumn('xymond')} yellow ${source} ${cause}\n`).catch(() => undefined);
}
