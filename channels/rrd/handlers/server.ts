// The figures that a server's own programs report.
import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { derive, type FileName, gauge, type Handler, named, type Sample, several, single } from './handler.js';

const RUNTIME = gauge('runtime');

/** A column that is not named after its program gets files of its own. */
function fileOf(base: string, program: string, column: Bytes): FileName {
  return column === program ? named(base) : named(base, column);
}

function seconds(program: string, form: RegExp): Handler {
  return ({ column, text }): Sample[] => {
    const found = form.exec(text)?.[1];
    return single(fileOf(program, program, column), RUNTIME, found && Number(found).toFixed(2));
  };
}

const TOTAL_TIME = /^TIME TOTAL[ \t]+(\d+(?:\.\d+)?)/m;
export const xymonnet = seconds('xymonnet', TOTAL_TIME);
export const xymonproxy = seconds('xymonproxy', /Average queue time[ \t]*:[ \t]*(\d+(?:\.\d+)?)/);

const MESSAGES = words(
  'status combo page summary data notes enable disable ack config query board list log drop rename',
);
const COUNTERS = [
  ['inmessages', 'Incoming messages'],
  ...MESSAGES.map((name) => [
    `${name}messages`,
    `- ${/^(?:board|list|log)$/.test(name) ? '(?:xymond|hobbitd)' : ''}${name}`,
  ]),
  ...words('status stachg page data notes enadis').map((name) => [`${name}chmsgs`, `${name} +channel messages`]),
].map(([name = '', label = '']) => ({ source: derive(name), line: new RegExp(`^${label}[ \\t]*:[ \\t]*(\\d+)`, 'm') }));

export const xymond: Handler = ({ column, text }) =>
  several(
    fileOf('xymond', 'xymond', column),
    COUNTERS.map(({ source }) => source),
    COUNTERS.map(({ line }) => line.exec(text)?.[1]),
  );

const SHARES = words('red rednoprop yellow yellownoprop green purple clear blue');
const SHARE_SOURCES = [
  ...SHARES.map((name) => gauge(`${name}count`)),
  ...SHARES.map((name) => gauge(`${name}pct`, 0, 100)),
];
const SHARE_LINES = SHARES.map(
  (name) => new RegExp(`^ *- ${name.replace('noprop', ' \\(non-propagating\\)')} *: *(\\d+) *\\( *([\\d.]+)`, 'im'),
);
const SIZES = [gauge('hostcount'), gauge('statuscount')];
const generatorTime = seconds('xymongen', TOTAL_TIME);

export const xymongen: Handler = (report) => {
  const { column, text } = report;
  const time = generatorTime(report);
  const sizes = [/^ *Hosts *: *(\d+)/m, /^ *Status messages *: *(\d+)/m].map((line) => line.exec(text)?.[1] ?? '0');
  const shares = SHARE_LINES.map((line) => line.exec(text));
  const values = [1, 2].flatMap((group) => shares.map((found) => found?.[group] ?? '0'));
  if (time.length === 0) return [];
  return [
    ...time,
    ...several(fileOf('xymon', 'xymongen', column), SIZES, sizes),
    ...several(fileOf('xymon2', 'xymongen', column), SHARE_SOURCES, values),
  ];
};
