import { existsSync } from 'node:fs';
import { hostsFile, setting } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { availability, termsOf } from '../../lib/events/availability.js';
import { EventReader, type StoredEvent } from '../../lib/events/reader.js';
import { openEvents, STATES } from '../../lib/events/schema.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { UserError } from '../../lib/process/errors.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { nameMatcher } from '../../lib/regex/matcher.js';
import { strftime } from '../../lib/time/strftime.js';
import { defineCommand } from '../command.js';

const DAY_MS = 86_400_000;
const shown = (timeMs: number): string => strftime('%F %T', timeMs / 1000);
const say = (...cells: Bytes[]): void =>
  console.log(decodeText(cells.filter(Boolean).join('  ')).replace(/\p{Cc}+/gu, ' '));

/** An epoch time, or a local date with or without a time of day. */
function timeOf(option: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const timeMs = /^\d+$/.test(text) ? 1000 * Number(text) : new Date(text.replace(/^[\d-]+$/, '$&T00:00')).getTime();
  if (Number.isNaN(timeMs))
    throw new UserError(`--${option} takes a time like 2027-01-06 or "2027-01-06 14:30", but found "${text}"`);
  return timeMs;
}

function wanted(list: string | undefined): ((name: Bytes) => boolean) | undefined {
  const refuse = (message: string): never => {
    throw new UserError(message.replace(/; it counts.*/, ''));
  };
  const matcher = list === undefined ? undefined : nameMatcher(encodeText(list), refuse, true);
  return matcher && ((name) => matcher.test(name));
}

function sayEvent({ timeMs, host, column, state, oldColor, untilSec = 0, who, note }: StoredEvent): void {
  const what = state === 'notification' || !oldColor ? state : `${oldColor} > ${state}`;
  const until = untilSec > 0 ? `until ${shown(1000 * untilSec)}` : untilSec < 0 ? 'until OK' : '';
  say(shown(timeMs), `${host}:${column}`, what, until, who, note);
}

export default defineCommand({
  usage: '[HOSTS [COLUMNS]] [options]',
  operands: 'any',
  options: {
    page: { type: 'string', describe: 'Only the hosts of these pages' },
    only: { type: 'string', describe: `Only some of ${STATES.join(', ')}` },
    from: { type: 'string', describe: 'From this time, such as "2027-01-06 14:30"' },
    to: { type: 'string', describe: 'Up to this time' },
    limit: { type: 'number', describe: 'The most events to show (default: 50)' },
    text: { type: 'boolean', describe: 'Show the status text of each change' },
    at: { type: 'string', describe: 'Show the board as it was at this time' },
    availability: { type: 'boolean', describe: 'Show availability (default: for the last 30 days)' },
  },
  run(given, [hostList, columnList]): Promise<void> {
    const path = setting('BIGBOARD_HISTORY_DB');
    if (!existsSync(path)) throw new UserError(`there is no history yet at ${path}`);
    const reader = new EventReader(openEvents(path));
    const { hosts } = parseHosts(readSource(hostsFile()));
    const [isNamed, isPage, column] = [hostList, given.page, columnList].map(wanted);
    const isOnPage = (name: Bytes): boolean =>
      !isPage || hosts.get(name.toLowerCase())?.pages.some((page) => isPage(page.path || '/')) === true;
    const host = (isNamed ?? isPage) && ((name: Bytes): boolean => isNamed?.(name) !== false && isOnPage(name));
    const isShown = (name: Bytes, test: Bytes): boolean => host?.(name) !== false && column?.(test) !== false;
    const [fromMs, toMs, atMs] = (['from', 'to', 'at'] as const).map((option) => timeOf(option, given[option]));
    const states = given.only?.split(',').map((word) => {
      const state = STATES.find((each) => each === word);
      if (!state) throw new UserError(`--only takes ${STATES.join(', ')}, but found "${word}"`);
      return state;
    });

    if (atMs !== undefined) {
      const cells = reader
        .boardAt(atMs + 999)
        .filter((cell) => isShown(cell.host, cell.column) && states?.includes(cell.color) !== false);
      for (const cell of cells) say(`${cell.host}:${cell.column}`, cell.color, `since ${shown(cell.timeMs)}`);
    } else if (given.availability) {
      const endMs = Math.min(toMs ?? Infinity, Date.now());
      const startMs = fromMs ?? endMs - 30 * DAY_MS;
      for (const [name, test] of reader.cells().filter((cell) => isShown(...cell))) {
        const changes = reader.changes(name, test, startMs, endMs);
        const { percent, color, stops } = availability(
          changes,
          startMs / 1000,
          endMs / 1000,
          termsOf(hosts.get(name.toLowerCase())),
        );
        say(`${name}:${test}`, `${percent.toFixed(2)}%`, color, `${stops} stops`);
      }
    } else {
      for (const event of reader.events({ host, column, states, fromMs, toMs, limit: Math.floor(given.limit ?? 50) })) {
        sayEvent(event);
        for (const line of (given.text && reader.text(event.id)?.split('\n')) || []) say(' ', line);
      }
    }
    return Promise.resolve();
  },
});
