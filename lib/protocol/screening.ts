// A server judges a relay by the relay's address, which is often loopback. So the relay must judge the true sender.
import { type Bytes, firstLine } from './bytes.js';
import { comboParts, isCombo } from './combo.js';
import { extendedComboParts } from './extcombo.js';
import { withOrigin } from './origin.js';
import { parseSenderList, type SenderList } from './sender-list.js';

export type Right = 'status' | 'query' | 'maint' | 'www' | 'admin';
export type Rights = Readonly<Record<Right, SenderList>>;

/** Servers match most verbs as a prefix, and so does this. Any verb that is not here needs `admin`. */
const VERBS: readonly { starts: RegExp; right: Right; isQuestion?: true }[] = [
  { starts: /^(?:status|data|client[ /]|modify|summary|usermsg|meta|dummy)/, right: 'status' },
  { starts: /^ping/, right: 'status', isQuestion: true },
  { starts: /^(?:query |config|download)/, right: 'query', isQuestion: true },
  {
    starts: /^(?:(?:xymond|hobbitd)x?(?:board|log )|hostinfo|clientlog |ghostlist|multisrclist|senderstats)/,
    right: 'www',
    isQuestion: true,
  },
  { starts: /^schedule[ \t\r\n]*$/, right: 'www', isQuestion: true },
  { starts: /^schedule cancel \d+[ \r\n]*$/, right: 'maint' },
  { starts: /^(?:disable|enable|xymondack|hobbitdack|ack ack_event|ackinfo |notify|notes)/, right: 'maint' },
  // The server runs a scheduled command with the relay's rights, so any other than these needs `admin`.
  { starts: /^schedule \d+ (?:disable|enable) /, right: 'maint' },
];

export interface Part {
  /** With the mark of its sender. */
  readonly text: Bytes;
  /** It changes nothing, and is only worth its reply. */
  readonly isQuestion: boolean;
}

export interface Screened {
  readonly passed: Part[];
  readonly refused: { text: Bytes; needs: Right }[];
  /** False for a batch that is empty, has too many parts, or has bad offsets. Its parts up to a bad offset count. */
  readonly isWhole: boolean;
}

/** `listOf` gives the name of each right's option, and its value. */
export function parseRights(listOf: (right: Right) => [option: string, addresses: string]): Rights {
  const parse = (right: Right): SenderList => {
    const [option, addresses] = listOf(right);
    return parseSenderList(addresses, option);
  };
  return {
    status: parse('status'),
    query: parse('query'),
    maint: parse('maint'),
    www: parse('www'),
    admin: parse('admin'),
  };
}

/** Each part costs a mark and a row in every spool, so a batch of tiny ones would hold up all else. */
export const MOST_PARTS = 20_000;

function hasTooManyParts(batch: Bytes): boolean {
  const offsets = batch.startsWith('extcombo')
    ? firstLine(batch)
        .trimEnd()
        .split(/ +/, MOST_PARTS + 3)
    : undefined;
  let count = Math.max(1, (offsets?.length ?? 0) - 2);
  for (let at = 0; count <= MOST_PARTS && (at = batch.indexOf('\n\nstatus', at + 1)) >= 0;) count++;
  return count > MOST_PARTS;
}

const upToNul = (text: Bytes): Bytes => text.split('\0', 1)[0] ?? '';

/** Takes a message apart, and says which parts its sender may pass on. No batch is passed on as it came. */
export function screen(message: Bytes, sender: string, rights: Rights): Screened {
  const text = upToNul(message);
  const isBatch = text.startsWith('extcombo');
  if ((isBatch || isCombo(text)) && hasTooManyParts(text)) return { passed: [], refused: [], isWhole: false };
  const outer = isBatch ? extendedComboParts(text) : { parts: [text], isWhole: true };
  const parts = outer.parts.flatMap((part) => (isCombo(part) ? comboParts(part, 'status') : [part]));
  const screened: Screened = { passed: [], refused: [], isWhole: outer.isWhole && parts.length > 0 };
  for (const part of parts) {
    const { right = 'admin', isQuestion = false } = VERBS.find(({ starts }) => starts.test(part)) ?? {};
    if (!rights[right].has(sender)) screened.refused.push({ text: part, needs: right });
    // Nobody gets the reply to a question in a batch.
    else if (!(isBatch && isQuestion)) screened.passed.push({ text: withOrigin(part, sender), isQuestion });
  }
  return screened;
}
