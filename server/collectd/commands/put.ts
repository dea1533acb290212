// PUTVAL and PUTNOTIF, which arrive by the socket, from programs and by HTTP.
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { FIELD_WORDS, NO_NAMES } from '../identifier.js';
import type { DataSource, Metadata, Notification, Raw, Sample, Severity } from '../model.js';
import type { Bus, Globals } from '../plugin.js';
import { Fields, readIdentifier } from './fields.js';
import { LONGEST_LINE } from './lines.js';
import { Refusal } from './refusal.js';
import {
  LONGEST_MESSAGE,
  MOST_SOURCES,
  parseDecimal,
  parseValue,
  rateSources,
  toMetadata,
  validSeconds,
} from './values.js';

/** Where input goes, and what is known of its sender. */
export interface Intake {
  readonly bus: Bus;
  readonly globals: Globals;
  /** What an agent sends for a counter. Absent for a script, which may print a counter with a fraction. */
  readonly agentSends?: 'counts' | 'rates';
  readonly meta?: Metadata;
}

export const LINE_TOO_LONG = `The line is longer than ${LONGEST_LINE} bytes.`;
export const RATES_HINT = 'If the agent has StoreRates true, the listener needs it too.';
const BAD_VALUES = 'Parsing the values string failed.';

function sourcesOf(type: Bytes, count: number, { globals: { types }, agentSends }: Intake): readonly DataSource[] {
  if (agentSends === 'rates' && count > 0 && count <= MOST_SOURCES) return rateSources(types, type, count);
  const sources = types.get(type);
  // The stray 1 is in collectd's reply too.
  if (!sources) throw new Refusal(`1 Type \`${type}' isn't defined.`);
  if (sources.length !== count) throw new Refusal(BAD_VALUES);
  return sources;
}

function readValues(texts: readonly Bytes[], sources: readonly DataSource[], { agentSends }: Intake): Raw[] {
  return sources.map(({ kind }, index) => {
    const value = parseValue(texts[index] ?? '', kind, !agentSends);
    if (value !== undefined) return value;
    throw new Refusal(agentSends && kind !== 'GAUGE' ? `${BAD_VALUES} ${RATES_HINT}` : BAD_VALUES);
  });
}

/** Dispatches all the samples of the command or none, and returns their number. */
export function putValues(fields: Fields, intake: Intake): number {
  const name = fields.next();
  if (fields.rest === '') throw new Refusal('Missing identifier and/or value-list.');
  const id = readIdentifier(name.startsWith('/') ? intake.globals.hostname + name : name);
  if (id.plugin === '') throw new Refusal(`Cannot parse identifier \`${name}'.`);
  const samples: Sample[] = [];
  const metaEntries: [Bytes, Bytes][] = [];
  let { intervalSec } = intake.globals;
  while (!fields.isDone) {
    const option = fields.option();
    if (option) {
      const [key, value] = option;
      if (/^interval$/i.test(key)) intervalSec = validSeconds(parseDecimal(value)) ?? intervalSec;
      else if (/^meta:./i.test(key)) metaEntries.push([key.slice('meta:'.length), value]);
      continue;
    }
    const [time = '', ...texts] = fields.next().split(':');
    const sources = sourcesOf(id.type, texts.length, intake);
    const timeSec = time === 'N' ? Date.now() / 1000 : validSeconds(parseDecimal(time));
    if (timeSec === undefined) throw new Refusal(BAD_VALUES);
    const meta = toMetadata(metaEntries, intake.meta);
    samples.push({ id, timeSec, intervalSec, sources, values: readValues(texts, sources, intake), meta });
  }
  for (const sample of samples) intake.bus.dispatch(sample);
  return samples.length;
}

export function parseSeverity(text: Bytes): Severity | undefined {
  return (['OKAY', 'WARNING', 'FAILURE'] as const).find((each) => each === text.toUpperCase());
}

function readNotification(fields: Fields): Notification {
  const id = { ...NO_NAMES };
  const metaEntries: [Bytes, Bytes][] = [];
  let severity: Severity | undefined;
  let timeSec: number | undefined;
  let message = '';
  /** The rest of the line, if the last option was a message without quotes. */
  let openMessage: Bytes | undefined;
  while (!fields.isDone) {
    const { rest } = fields;
    const option = fields.option();
    if (!option) {
      if (openMessage === undefined) throw new Refusal('Malformed option.');
      message = openMessage;
      break;
    }
    const [key, value] = option;
    const word = key.toLowerCase();
    const part = FIELD_WORDS.get(word);
    openMessage = /^message=(?!")/i.test(rest) ? rest.slice('message='.length) : undefined;
    if (part) id[part] = value;
    else if (word === 'message') message = value;
    else if (word === 'severity' && parseSeverity(value)) severity = parseSeverity(value);
    else if (word === 'time' && parseDecimal(value) !== undefined) timeSec = validSeconds(Number(value));
    else if (/^s:./.test(key)) metaEntries.push([key.slice('s:'.length), value]);
    else throw new Refusal(`Error parsing option \`${key}'`);
  }
  if (!severity) throw new Refusal("Option `severity' missing.");
  if (!timeSec) throw new Refusal("Option `time' missing.");
  if (!message) throw new Refusal('No message or message of length 0 given.');
  return { id, severity, timeSec, message: message.slice(0, LONGEST_MESSAGE), meta: toMetadata(metaEntries) };
}

export function putNotification(fields: Fields, { bus }: Intake): void {
  bus.notify(readNotification(fields));
}

/** Takes a line of a sender that gets no replies, or throws a Refusal. Empty lines and comments are passed over. */
export function submit(line: Bytes | undefined, intake: Intake): void {
  if (line === undefined) throw new Refusal(LINE_TOO_LONG);
  const fields = new Fields(line);
  if (fields.isDone || fields.rest.startsWith('#')) return;
  const word = fields.next().toUpperCase();
  if (word === 'PUTVAL') putValues(fields, intake);
  else if (word === 'PUTNOTIF') putNotification(fields, intake);
  else throw new Refusal('Expected PUTVAL or PUTNOTIF.');
}
