import type { Bytes } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import type { ChannelMessage } from './message.js';

/** A drop, or with `newName` a rename: of a host, or with `column` of that. */
export interface Order {
  readonly host: Bytes;
  readonly column: Bytes | undefined;
  readonly newName: Bytes | undefined;
}

/** Nothing for any other message. The names of hosts are safe for paths. */
export function orderIn({ marker, fields }: ChannelMessage): Order | undefined {
  const [, verb, subject] = /^(drop|rename)(host|test)$/.exec(marker) ?? [];
  if (!verb) return undefined;
  const [host = '', ...rest] = fields.slice(3);
  const column = subject === 'test' ? (rest.shift() ?? '') : undefined;
  const newName = verb === 'rename' ? (rest.shift() ?? '') : undefined;
  if (!isSafeName(host) || column === '' || newName === '' || (column === undefined && !isSafeName(newName ?? host))) {
    throw new Error('expected the names of a host and of what becomes of it');
  }
  return { host, column, newName };
}

export function timeMsOf({ fields }: ChannelMessage): number {
  const timeMs = Math.round(Number(fields[1]) * 1000);
  if (!(timeMs > 0 && timeMs < 2 ** 48)) throw new Error(`expected a time, but found "${fields[1] ?? ''}"`);
  return timeMs;
}

/** A status message from its colour word on. */
export function statusText(body: Bytes): Bytes {
  return body.replace(/^(?:status|summary)[^ \t\n]*[ \t]+[^ \t\n]+[ \t]*/, '');
}
