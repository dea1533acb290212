import { ownColumn } from '../config/old-names.js';
import { readOwnHostName } from '../hosts/own-name.js';
import { encodeText } from './bytes.js';
import { escapeHtml } from './escape.js';
import { sendToDaemon } from './send.js';

const QUIET_MS = 60_000;
const sentAtMs = new Map<string, number>();

function modify(color: 'green' | 'yellow', source: string, text: string): void {
  const server = readOwnHostName();
  const cause = escapeHtml(encodeText(text.replace(/\s/g, ' ')));
  // It is in the log too, so a daemon that is away need not be waited for.
  if (server)
    sendToDaemon(`modify ${server}.${ownColumn('xymond')} ${color} ${source} ${cause}\n`).catch(() => undefined);
}

/** Turns the server's `xymond` column yellow for some minutes. `source` comes from a fixed set. */
export function flagOwnColumn(source: string, trouble: string): void {
  if (performance.now() - (sentAtMs.get(source) ?? -Infinity) < QUIET_MS) return;
  sentAtMs.set(source, performance.now());
  modify('yellow', source, trouble);
}

/** Takes that back at once. */
export function clearOwnColumn(source: string, news: string): void {
  if (sentAtMs.delete(source)) modify('green', source, news);
}
