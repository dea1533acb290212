import { UserError } from '../../../lib/process/errors.js';
import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { parseColors } from '../../../lib/protocol/colors.js';
import { compilePattern, type Pattern } from '../../../lib/regex/pattern.js';
import { reject, type Request, splitTarget } from '../commands/request.js';
import type { Daemon } from '../daemon.js';
import { colorBit, type HostState } from '../state/host-state.js';
import type { Column, Status } from '../state/status.js';
import { TIME_FIELDS } from './fields.js';
import { hostItem } from './host-items.js';

const LONGEST_QUERY_BYTES = 256 * 1024;

/** The words after `xymondboard` or `hostinfo`. A row must pass every test. */
export interface Query {
  readonly hostTests: ((host: HostState) => boolean)[];
  readonly statusTests: ((status: Status) => boolean)[];
  /** If it is set, a host without one of these colours has no status that passes. */
  colorBits: number | undefined;
  readonly tags: Pattern[];
  /** No host passes unless its key starts so. */
  keyStart: Bytes;
  fields: string | undefined;
  ackLevel: number | undefined;
}

const COMPARISONS: Record<string, (a: number, b: number) => boolean> = {
  '>=': (a, b) => a >= b,
  '<=': (a, b) => a <= b,
  '!=': (a, b) => a !== b,
  '>': (a, b) => a > b,
  '<': (a, b) => a < b,
  '=': (a, b) => a === b,
};
const TIME_FILTER = new RegExp(`^(${Object.keys(TIME_FIELDS).join('|')})(${Object.keys(COMPARISONS).join('|')})(.*)$`);

const ITEM_FILTERS = new Map([
  ['net', 'XMH_NET'],
  ['ip', 'XMH_IP'],
]);
const TEXT_FILTERS = new Map<string, (status: Status) => Bytes>([
  ['msg', (status) => status.text()],
  ['ackmsg', (status) => status.ack?.text ?? ''],
  ['dismsg', (status) => status.disableText()],
]);

/** What each match of a pattern starts with, in lower case, as far as that is plain to see. */
function fixedStart(pattern: Bytes): Bytes {
  return pattern.includes('|') ? '' : (/^\^([\w-]*)(?=[\w.$-]|\\\.)/.exec(pattern)?.[1] ?? '').toLowerCase();
}

/** Many hosts share few column names. */
function columnTest(pattern: Pattern): (status: Status) => boolean {
  const known = new Map<Column, boolean>();
  return ({ column }) => {
    let isMatch = known.get(column);
    if (isMatch === undefined) known.set(column, (isMatch = pattern.test(column.name)));
    return isMatch;
  };
}

function addDownFilter(query: Query, wantsDown: boolean, isPing: (status: Status) => boolean): void {
  query.hostTests.push(({ statuses }) => {
    const pings = statuses.filter(isPing);
    return (pings.length > 0 || !wantsDown) && pings.every(({ color }) => (color === 'red') === wantsDown);
  });
  query.statusTests.push(({ color }) => (color === 'red') === wantsDown);
}

export function parseQuery(daemon: Daemon, request: Request): Query {
  const query: Query = {
    hostTests: [],
    statusTests: [],
    colorBits: undefined,
    tags: [],
    keyStart: '',
    fields: undefined,
    ackLevel: undefined,
  };
  const { hostTests, statusTests } = query;
  const addHostName = (pattern: Pattern): number =>
    hostTests.push((host) => !host.isSummary && pattern.test(host.name));

  const add = (word: Bytes): void => {
    const [, key = '', value = ''] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
    const [, time, sign = '', limit] = TIME_FILTER.exec(word) ?? [];
    const item = hostItem(ITEM_FILTERS.get(key) ?? key);
    const textOf = TEXT_FILTERS.get(key);
    if (key === 'fields') query.fields = value;
    else if (key !== '' && value === '') return;
    else if (key === 'acklevel') query.ackLevel = Number(value);
    else if (key === 'host') {
      addHostName(compilePattern(value));
      query.keyStart ||= fixedStart(value);
    } else if (key === 'test') statusTests.push(columnTest(compilePattern(value)));
    else if (key === 'tag') query.tags.push(compilePattern(value));
    else if (key === 'color') {
      const colors = parseColors(value);
      statusTests.unshift(({ color }) => colors.has(color));
      // Every host has the standing columns, which are green.
      if (!colors.has('green')) query.colorBits = [...colors].reduce((bits, color) => bits | colorBit(color), 0);
    } else if (key === 'page') {
      const pattern = compilePattern(value);
      hostTests.push((host) => host.isSummary || (host.config?.pages.some(({ path }) => pattern.test(path)) ?? false));
    } else if (item) {
      const pattern = compilePattern(value);
      hostTests.push((host) => {
        const text = item(host);
        return host.isSummary ? !key.endsWith('_HOSTNAME') : text !== undefined && pattern.test(text);
      });
    } else if (textOf) {
      const pattern = compilePattern(value);
      statusTests.push((status) => textOf(status) !== '' && pattern.test(textOf(status)));
    } else if (time) {
      const [timeOf, compare] = [TIME_FIELDS[time as keyof typeof TIME_FIELDS], COMPARISONS[sign]];
      statusTests.push((status) => compare?.(timeOf(status), Number(limit)) ?? false);
    } else if (/^(?:not)?down(?:=|$)/.test(word)) {
      const isPing = columnTest(compilePattern(value || `^${daemon.options.policy.pingColumnKey}$`));
      addDownFilter(query, word.startsWith('down'), isPing);
    } else {
      const [name, column] = splitTarget(word);
      const host = column ? daemon.visibleHost(name, request.nowSec) : undefined;
      if (host) addHostName(compilePattern(host.name));
      if (host) statusTests.push(columnTest(compilePattern(column)));
    }
  };

  try {
    if (request.text.length > LONGEST_QUERY_BYTES) throw new UserError('the query is too long');
    words(request.text).slice(1).forEach(add);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    reject(daemon, request, 'malformed', error.message);
    hostTests.unshift(() => false);
  }
  return query;
}
