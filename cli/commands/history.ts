import { existsSync } from 'node:fs';
import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { hostsFile, setting } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { counted } from '../../lib/counted.js';
import { type Availability, availability, termsOf } from '../../lib/events/availability.js';
import { EventReader, type StoredEvent } from '../../lib/events/reader.js';
import { EVER, openEvents, type State, STATES } from '../../lib/events/schema.js';
import type { Host } from '../../lib/hosts/model.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { nameMatcher } from '../../lib/regex/matcher.js';
import type { Sqlite } from '../../lib/sqlite/open.js';
import { strftime } from '../../lib/time/strftime.js';
import { defineCommand } from '../command.js';

const DAY_MS = 86_400_000;
const MISFITS = { at: ['availability', 'from', 'to', 'limit'], availability: ['only', 'limit', 'text'] } as const;
const endOfSecond = (timeMs: number): number => timeMs + 999;
const shown = (timeMs: number): string => strftime('%F %T', timeMs / 1000);
/** What a sender wrote must not steer the terminal. */
const printable = (text: Bytes): string => decodeText(text).replace(/(?:(?!\t)\p{Cc})+/gu, ' ');
const say = (...cells: Bytes[]): void => console.log(cells.filter(Boolean).map(printable).join('  '));

/** An epoch time, or a local date with or without a time of day. */
function timeOf(option: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  // Shorter numbers are more likely a year, or a date without its dashes.
  if (/^(?:0|\d{9,11})$/.test(text)) return 1000 * Number(text);
  const [, date = '', time = '00:00'] = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d)?))?$/.exec(text) ?? [];
  const timeMs = new Date(`${date}T${time}`).getTime();
  // Date takes 31 February for a day in March.
  if (Number.isNaN(timeMs) || !new Date(date).toISOString().startsWith(date)) {
    throw new UserError(`--${option} takes a time like 2027-01-06 or "2027-01-06 14:30", but found "${text}"`);
  }
  return timeMs;
}

function statesIn(list: string | undefined): State[] | undefined {
  return list?.split(',').map((word) => {
    const state = STATES.find((each) => each === word.toLowerCase());
    if (!state) throw new UserError(`--only takes ${STATES.join(', ')}, but found "${word}"`);
    return state;
  });
}

/** With a part of it missing, pages would lack hosts and availability would be by the wrong terms. */
function readHosts(): ReadonlyMap<Bytes, Host> {
  const source = readSource(hostsFile(), ['dispinclude']);
  if (!source.isComplete) throw new UserError(source.diagnostics.map(formatDiagnostic).join('; '));
  return parseHosts(source).hosts;
}

function withReader(use: (reader: EventReader) => void): void {
  const path = setting('BIGBOARD_HISTORY_DB');
  if (!existsSync(path)) throw new UserError(`there is no history yet at ${path}`);
  let database: Sqlite | undefined;
  try {
    use(new EventReader((database = openEvents(path))));
  } catch (error) {
    throw errorCode(error)?.startsWith('SQLITE_') ? new UserError(`cannot read ${path}: ${errorText(error)}`) : error;
  } finally {
    database?.close();
  }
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

function sayAvailability(name: Bytes, column: Bytes, { percent, color, stops }: Availability): void {
  say(`${name}:${column}`, `${percent.toFixed(2)}%`, color, counted(stops, 'stop'));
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
  run(given, [hostList, columnList, surplus]): Promise<void> {
    if (surplus !== undefined)
      throw new UserError(`unexpected argument "${surplus}"; join names with commas, as in web1,web2`);
    const view = given.at === undefined ? given.availability && 'availability' : 'at';
    const misfit = view && MISFITS[view].find((option) => given[option] !== undefined);
    if (misfit) throw new UserError(`--${misfit} does not go with --${view}`);
    const [fromMs, toMs, atMs] = (['from', 'to', 'at'] as const).map((option) => timeOf(option, given[option]));
    if ((fromMs ?? 0) > (toMs ?? Infinity)) throw new UserError('--from is later than --to');
    const states = statesIn(given.only);
    const [isNamed, isPage, column] = [hostList, given.page, columnList].map(wanted);
    const hosts = isPage || given.availability ? readHosts() : new Map<Bytes, Host>();
    const isOnPage = (name: Bytes): boolean =>
      !isPage || hosts.get(name.toLowerCase())?.pages.some((page) => isPage(page.path || '/')) === true;
    if (isPage && ![...hosts.keys()].some(isOnPage)) throw new UserError(`no host is on a page "${given.page ?? ''}"`);
    const host = (isNamed ?? isPage) && ((name: Bytes): boolean => isNamed?.(name) !== false && isOnPage(name));
    const isShown = (name: Bytes, test: Bytes): boolean => host?.(name) !== false && column?.(test) !== false;

    withReader((reader) => {
      const sayText = (id: number): void => {
        const text = given.text ? reader.text(id) : undefined;
        if (text) for (const line of text.replace(/\n$/, '').split('\n')) say(' ', line);
      };
      if (atMs !== undefined) {
        for (const cell of reader.boardAt(endOfSecond(atMs))) {
          if (!isShown(cell.host, cell.column) || states?.includes(cell.color) === false) continue;
          say(`${cell.host}:${cell.column}`, cell.color, `since ${shown(cell.timeMs)}`);
          sayText(cell.id);
        }
      } else if (given.availability) {
        const endMs = Math.min(toMs ?? Infinity, Date.now());
        const startMs = fromMs ?? endMs - 30 * DAY_MS;
        for (const [name, test] of reader.cells().filter((cell) => isShown(...cell))) {
          const changes = reader.changes(name, test, startMs, endMs);
          const terms = termsOf(hosts.get(name.toLowerCase()));
          sayAvailability(name, test, availability(changes, startMs / 1000, endMs / 1000, terms));
        }
      } else {
        const limit = Math.min(Math.floor(given.limit ?? 50), EVER);
        for (const event of reader.events({ host, column, states, fromMs, toMs: endOfSecond(toMs ?? EVER), limit })) {
          sayEvent(event);
          sayText(event.id);
        }
      }
    });
    return Promise.resolve();
  },
});
