// The editor's form for one entry, in both directions. The fields that Xymon's form has too keep its names.
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { isOneWord, type Query } from '../http/query.js';
import { invalid } from '../http/refusal.js';
import { fieldTime } from '../words.js';
import { type Entry, type EntryFields, parseWindows, TIMES_FORM } from './config.js';
import { clockTime, DAY_MINUTES, DAYS, hasDay } from './schedule-words.js';

const LONGEST_TEXT = 2000;
const TEXT_FIELDS = 'HOSTNAME SERVICE PRIORITY GROUP EXTRA TIMES CRITSTARTHOUR CRITENDHOUR START END'.split(' ');

function oneField(text: string, label: string): Bytes {
  if (text.includes('|')) throw invalid(`${label} cannot hold a |, which parts the fields of critical.cfg.`);
  if (text.length > LONGEST_TEXT) throw invalid(`${label} may have ${LONGEST_TEXT} characters.`);
  return encodeText(text.replace(/[\p{Cc}\s]+/gu, ' ').trim());
}

/** Of a host or a template. It must not turn its line into a comment or an include, or join it to the next. */
export function checkedName(text: string): Bytes {
  const name = oneField(text, 'A name');
  if (name === '') throw invalid('Name a host or a template.');
  if (/^(?:#|(?:include|directory|optional) )|\\/.test(name))
    throw invalid(`"${text}" cannot be a name in critical.cfg.`);
  return name;
}

function readTimes(query: Query): string {
  const written = query.get('TIMES')?.replace(/\s/g, '');
  // Xymon has no X for the weekend.
  if (written !== undefined) return written.toUpperCase().replaceAll('X', '06');
  const chosen = [...new Set(query.all('CRITWKDAYS'))].join('');
  if (chosen === '') throw invalid('Tick at least one day.');
  const days = chosen.length === DAYS.length ? '*' : chosen.replace(/^12345$/, 'W');
  const [start, end] = ['CRITSTARTHOUR', 'CRITENDHOUR'].map((name) => query.get(name)?.replace(':', ''));
  return `${days}:${start || '0000'}:${end?.replace(/^0000$/, '') || '2400'}`.replace('*:0000:2400', '');
}

export function readEntry(query: Query, updated: string): EntryFields {
  const [host, column] = [checkedName(query.get('HOSTNAME') ?? ''), oneField(query.get('SERVICE') ?? '', 'The test')];
  if (!isOneWord(column) || /^=|\*/.test(column)) throw invalid('The test is the name of one column, such as disk.');
  const [priority, times] = [query.get('PRIORITY') ?? '', readTimes(query)];
  if (!/^\d{1,2}$/.test(priority)) throw invalid('The priority is a whole number, such as 1, 2 or 3.');
  if (!parseWindows(times)) throw invalid(`Expected ${TIMES_FORM}, but found "${times}".`);
  const [startSec, endSec] = ['START', 'END'].map((name) => Math.floor(query.time(name) ?? 0) || undefined);
  if ((endSec ?? Infinity) <= (startSec ?? 0)) throw invalid('It must end after it starts.');
  return {
    ...{ host, column, startSec, endSec, times, priority: Number(priority), updated: encodeText(updated) },
    group: oneField(query.get('GROUP') ?? '', 'The resolver group'),
    instructions: oneField(query.get('EXTRA') ?? '', 'The instructions'),
  };
}

const dayBoxes = (isTicked: (digit: string) => boolean): object[] =>
  DAYS.map((day) => ({ ...day, isTicked: isTicked(day.digit) }));

/** As it was sent, so that nothing need be typed again after a fault. */
export function sentFields(query: Query): object {
  const days = query.all('CRITWKDAYS');
  return {
    ...Object.fromEntries(TEXT_FIELDS.map((name) => [name, query.get(name)])),
    days: query.get('TIMES') === undefined && dayBoxes((digit) => days.includes(digit)),
  };
}

export function blankFields(query: Query): object {
  return { HOSTNAME: query.get('HOSTNAME'), SERVICE: query.get('SERVICE'), PRIORITY: 1, days: dayBoxes(() => true) };
}

export function entryFields(entry: Entry): object {
  const [window, another] = entry.windows;
  const hour = (minute = 0): string => (minute % DAY_MINUTES ? clockTime(minute) : '');
  return {
    ...{ HOSTNAME: decodeText(entry.host), SERVICE: decodeText(entry.column), PRIORITY: entry.priority },
    ...{ GROUP: decodeText(entry.group), EXTRA: decodeText(entry.instructions), TIMES: entry.times },
    ...{ CRITSTARTHOUR: hour(window?.startMinute), CRITENDHOUR: hour(window?.endMinute) },
    ...{ START: entry.startSec && fieldTime(entry.startSec), END: entry.endSec && fieldTime(entry.endSec) },
    // Several windows do not fit the boxes, and are edited as they are written.
    days: !another && dayBoxes((digit) => !window || hasDay(window, digit)),
  };
}
