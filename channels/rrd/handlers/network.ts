import { createHash } from 'node:crypto';
import { setting } from '../../../lib/config/settings.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { gauge, type Handler, type Sample, single } from './handler.js';

const SECONDS = gauge('sec');
const LONGEST_NAME = 205;
const PER_SECOND: Record<string, number> = { ms: 1e3, usec: 1e6 };

const secondsIn = (text: Bytes): string | undefined => /^Seconds: *(\d+(?:\.\d+)?)/m.exec(text)?.[1];

function pingSeconds(text: Bytes): string | undefined {
  const [, number, unit = ''] = /(?:time[=<]|alive \()(\d+(?:\.\d+)?) *(ms|usec)?/.exec(text) ?? [];
  return number === undefined ? undefined : (Number(number) / (PER_SECOND[unit] ?? 1)).toFixed(6);
}

function urlFile(url: Bytes): Bytes {
  const name = `tcp.http.${url.replace(/^http:\/\//, '')}.rrd`.replaceAll('/', ',');
  if (name.length < LONGEST_NAME) return name;
  return `${name.slice(0, LONGEST_NAME)}_${createHash('md5').update(name.slice(LONGEST_NAME), 'latin1').digest('hex')}.rrd`;
}

function httpSamples(text: Bytes): Sample[] {
  return text
    .split(/^(?=&(?:green|yellow|red)\b.*http)/m)
    .slice(1)
    .flatMap((part) => {
      return single(urlFile(/http[^ \t\r\n]*/.exec(part)?.[0] ?? ''), SECONDS, secondsIn(part));
    });
}

/** The response times of network tests. */
export const network: Handler = ({ column, text }) => {
  if (column === 'http') return httpSamples(text);
  if (column === setting('PINGCOLUMN')) return single('tcp.conn.rrd', SECONDS, pingSeconds(text));
  return single(`tcp.${column}.rrd`, SECONDS, secondsIn(text));
};
