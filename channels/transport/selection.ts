import { createHash } from 'node:crypto';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Pattern } from '../../lib/regex/pattern.js';
import { CONTROL_KEY, parseMessage } from './message.js';

export interface Selection {
  readonly filter: Pattern | undefined;
  readonly maxAgeSec: number | undefined;
  readonly addsChecksum: boolean;
}

function withChecksum(raw: Bytes): Bytes {
  return raw.replace('#', `:${createHash('md5').update(raw, 'latin1').digest('hex')}#`);
}

/** What a worker gets of a batch. Control messages always pass. */
export function select(messages: Bytes[], { filter, maxAgeSec, addsChecksum }: Selection, nowSec: number): Bytes[] {
  const passes = (raw: Bytes): boolean => {
    const message = parseMessage(raw);
    if (message?.key === CONTROL_KEY) return true;
    return !(nowSec - Number(message?.fields[1]) > (maxAgeSec ?? Infinity)) && (filter?.test(raw) ?? true);
  };
  const chosen = filter || maxAgeSec !== undefined ? messages.filter(passes) : messages;
  return addsChecksum ? chosen.map(withChecksum) : chosen;
}
