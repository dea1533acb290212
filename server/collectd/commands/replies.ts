// The commands of the socket. A reply opens with the number of lines that follow, or with -1.
import { counted } from '../../../lib/counted.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { cleanIdentifier, parseIdentifier } from '../identifier.js';
import type { Identifier, Series } from '../model.js';
import { exponential, fixed, general } from '../numbers.js';
import type { Threshold } from '../thresholds/rules.js';
import { Fields, readIdentifier } from './fields.js';
import { type Intake, LINE_TOO_LONG, putNotification, putValues } from './put.js';
import { Refusal } from './refusal.js';
import { parseDecimal } from './values.js';

/** Lines without their newline. A long reply is made as it is read. */
type Reply = Iterable<Bytes>;
type Command = (fields: Fields, intake: Intake) => Reply | Promise<Reply>;

const MOST_FLUSHES = 10_000;

const found = (count: number): Bytes => `${counted(count, 'Value')} found`;

function getValue(fields: Fields, { bus, globals }: Intake): Reply {
  if (fields.isDone) throw new Refusal('Missing identifier.');
  const name = fields.next();
  if (fields.rest) throw new Refusal(`Garbage after identifier: \`${fields.next()}'.`);
  const id = readIdentifier(name);
  const series = bus.findSeries(cleanIdentifier(id));
  if (!series) return [globals.types.get(id.type) ? '-1 No such value.' : `-1 Type \`${id.type}' is unknown.`];
  const lines = series.sources.map((source, index) => {
    const rate = series.rates[index] ?? NaN;
    return `${source.name}=${Number.isNaN(rate) ? 'NaN' : exponential(rate).padStart(12)}`;
  });
  return [found(lines.length), ...lines];
}

/** Sorts a host at a time, since sorting all at once would hold up the values that arrive. */
function* listing(all: Iterable<Series>): Reply {
  const byHost = new Map<Bytes, Series[]>();
  let count = 0;
  for (const series of all) {
    const ofHost = byHost.get(series.id.host);
    if (ofHost) ofHost.push(series);
    else byHost.set(series.id.host, [series]);
    count++;
  }
  yield found(count);
  for (const [, ofHost] of [...byHost].sort(([a], [b]) => (`${a}/` < `${b}/` ? -1 : 1)))
    for (const { timeSec, name } of ofHost.sort((a, b) => (a.name < b.name ? -1 : 1)))
      yield `${fixed(timeSec, 3)} ${name}`;
}

function listValues(fields: Fields, { bus }: Intake): Reply {
  if (!fields.isDone) throw new Refusal(`Garbage after end of command: \`${fields.next()}'.`);
  return listing(bus.allSeries());
}

function describeThreshold({ id, dataSource, warning, failure, hysteresis, hits }: Threshold): Bytes[] {
  const limit = (value: number): Bytes => (Number.isNaN(value) ? '' : general(value));
  return Object.entries({
    Host: id.host,
    Plugin: id.plugin,
    'Plugin Instance': id.pluginInstance,
    Type: id.type,
    'Type Instance': id.typeInstance,
    'Data Source': dataSource,
    'Warning Min': limit(warning.min),
    'Warning Max': limit(warning.max),
    'Failure Min': limit(failure.min),
    'Failure Max': limit(failure.max),
    Hysteresis: hysteresis > 0 ? general(hysteresis) : '',
    Hits: hits > 1 ? String(hits) : '',
  }).flatMap(([label, value]) => (value ? [`${label}: ${value}`] : []));
}

function getThreshold(fields: Fields, { bus }: Intake): Reply {
  if (fields.isDone) throw new Refusal('Cannot parse identifier.');
  const name = fields.next();
  if (fields.rest) throw new Refusal(`Garbage after end of command: ${fields.rest}`);
  const [threshold] = bus.thresholdsFor(cleanIdentifier(readIdentifier(name)));
  if (!threshold) return [`-1 No threshold found for identifier ${name}`];
  const lines = describeThreshold(threshold);
  return [`${lines.length} Threshold found`, ...lines];
}

async function flush(fields: Fields, { bus }: Intake): Promise<Reply> {
  const plugins: Bytes[] = [];
  const ids: Identifier[] = [];
  let olderThanSec: number | undefined;
  while (!fields.isDone) {
    const option = fields.option();
    if (!option) throw new Refusal(`Cannot parse option \`${fields.next()}'.`);
    const [key, value] = option;
    const word = key.toLowerCase();
    if (word === 'plugin') plugins.push(value);
    else if (word === 'identifier') {
      const id = parseIdentifier(value);
      if (!id) throw new Refusal(`Invalid identifier \`${value}'.`);
      ids.push(cleanIdentifier(id));
    } else if (word === 'timeout') {
      const seconds = parseDecimal(value);
      if (seconds === undefined) throw new Refusal(`Invalid value for option \`timeout': ${value}`);
      olderThanSec = seconds > 0 ? seconds : undefined;
    } else throw new Refusal(`Cannot parse option \`${key}'.`);
  }
  if (plugins.length * ids.length > MOST_FLUSHES) throw new Refusal('Too many plugins and identifiers.');
  const orAll = <Item>(items: Item[]): (Item | undefined)[] => (items.length > 0 ? items : [undefined]);
  const results = await Promise.allSettled(
    orAll(plugins).flatMap((plugin) => orAll(ids).map((id) => bus.flush({ olderThanSec, id }, plugin))),
  );
  const errors = results.filter(({ status }) => status === 'rejected').length;
  return [`0 Done: ${results.length - errors} successful, ${errors} errors`];
}

const COMMANDS = new Map<string, Command>([
  ['GETVAL', getValue],
  ['LISTVAL', listValues],
  ['GETTHRESHOLD', getThreshold],
  ['FLUSH', flush],
  [
    'PUTVAL',
    (fields, intake) => {
      const count = putValues(fields, intake);
      return [`0 Success: ${count} ${count === 1 ? 'value has' : 'values have'} been dispatched.`];
    },
  ],
  [
    'PUTNOTIF',
    (fields, intake) => {
      putNotification(fields, intake);
      return ['0 Success'];
    },
  ],
]);

/** Throws a Refusal for a command that is wrong. Asking for what is not there is not wrong. */
export function replyTo(line: Bytes | undefined, intake: Intake): Reply | Promise<Reply> {
  if (line === undefined) throw new Refusal(LINE_TOO_LONG);
  const fields = new Fields(line);
  if (fields.isDone) return [];
  const word = fields.next();
  const command = COMMANDS.get(word.toUpperCase());
  if (!command) throw new Refusal(`Unknown command: ${word}`);
  return command(fields, intake);
}
