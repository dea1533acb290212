// The two formats of perfdata.sh. Each yields often, if only nothing, so that a long export can be paused.
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { strftime } from '../../lib/time/strftime.js';
import { CONSOLIDATE, known } from '../graphs/series.js';
import { csvLines } from '../views/csv.js';
import type { Part } from './download.js';
import type { Measurement } from './measurements.js';
import { element, XML_HEAD } from './xml.js';

/** Between hosts may come a wait for the next ones' files. */
export type ByHost = Iterable<Measurement[] | Promise<unknown>>;

const HEADINGS = ['hostname', 'datasource', 'rrdcolumn', 'measurement'];
const SUMMARY = { minimum: CONSOLIDATE.MIN, maximum: CONSOLIDATE.MAX, average: CONSOLIDATE.AVERAGE };

/** As C's `%f`: with no exponent, and an exact half rounded to the even digit. */
export function sixDecimals(value: number): string {
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  if (Math.abs(value) >= 1e21) return `${BigInt(value)}.000000`;
  const isHalf = Math.abs(value * 128) % 2 === 1;
  const cut = isHalf ? value.toFixed(7).slice(0, -1) : '';
  return /[02468]$/.test(cut) ? cut : value.toFixed(6);
}

const namesOf = ({ host, file, dataSource, name }: Measurement): string[] => [host, file, dataSource, name];

function* points({ startSec, stepSec, values }: Measurement): Generator<[time: string, value: string]> {
  for (const [index, value] of values.entries()) {
    if (!Number.isNaN(value)) yield [strftime('%Y%m%d%H%M%S', startSec + (index + 1) * stepSec), sixDecimals(value)];
  }
}

export function* perfdataCsv(byHost: ByHost, delimiter: string): Generator<Part> {
  let header = csvLines([[...HEADINGS, 'time', 'value']], delimiter, true);
  for (const measurements of byHost) {
    yield Array.isArray(measurements) ? '' : measurements;
    for (const measurement of Array.isArray(measurements) ? measurements : []) {
      yield header;
      header = '';
      const names = csvLines([namesOf(measurement)], delimiter, true).slice(0, -1);
      for (const [time, value] of points(measurement)) yield `${names}${delimiter}"${time}"${delimiter}${value}\n`;
    }
  }
}

function* dataset(measurement: Measurement): Generator<Bytes> {
  const names = namesOf(measurement).map((text, index) => element(5, HEADINGS[index] ?? '', encodeText(text)));
  yield `  <dataset>\n${names.join('')}     <datapoints>\n`;
  for (const [time, value] of points(measurement)) {
    yield `        <dataelement>\n           <time>${time}</time>\n           <value>${value}</value>\n        </dataelement>\n`;
  }
  yield '     </datapoints>\n     <summary>\n';
  const values = known(measurement.values);
  for (const [name, of] of values.length ? Object.entries(SUMMARY) : [])
    yield element(10, name, sixDecimals(of(values)));
  yield `${element(10, 'missingdatapoints', measurement.values.length - values.length)}     </summary>\n  </dataset>\n`;
}

export function* perfdataXml(byHost: ByHost): Generator<Part> {
  yield `${XML_HEAD}<datasets>\n`;
  for (const measurements of byHost) {
    yield Array.isArray(measurements) ? '' : measurements;
    for (const measurement of Array.isArray(measurements) ? measurements : []) yield* dataset(measurement);
  }
  yield '</datasets>\n';
}
