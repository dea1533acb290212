import { setting } from '../../../lib/config/settings.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { gauge, type Handler, named, type Sample, single } from './handler.js';
import { offsetSample } from './services.js';

const SECONDS = gauge('sec');
const PER_SECOND: Record<string, number> = { ms: 1e3, usec: 1e6 };

const secondsIn = (text: Bytes): string | undefined => /^Seconds: *(\d+(?:\.\d+)?)/m.exec(text)?.[1];

function pingSeconds(text: Bytes): string | undefined {
  const [, number, unit = ''] = /(?:time[=<]|alive \()(\d+(?:\.\d+)?) *(ms|usec)?/.exec(text) ?? [];
  return number === undefined ? undefined : (Number(number) / (PER_SECOND[unit] ?? 1)).toFixed(6);
}

function httpSamples(text: Bytes): Sample[] {
  return text
    .split(/^(?=&(?:green|yellow|red)\b.*http)/m)
    .slice(1)
    .flatMap((part) => {
      return single(
        named(
          'tcp',
          'http',
          /http[^ \t\r\n]*/
            .exec(part)?.[0]
            .replace(/^http:\/\//, '')
            .replaceAll('/', ',') ?? '',
        ),
        SECONDS,
        secondsIn(part),
      );
    });
}

/** ntpdate and sntp give seconds. */
function clockOffset(text: Bytes): Sample[] {
  const [, ntpdate, sntp] = /offset ([-+]?\d+\.\d+)|([-+]\d+\.\d+) \+\/- /.exec(text) ?? [];
  const seconds = ntpdate ?? sntp;
  return seconds === undefined ? [] : offsetSample(Number(seconds) * 1000);
}

/** The response times of network tests. */
export const network: Handler = ({ column, text }) => {
  if (column === 'http') return httpSamples(text);
  if (column === setting('PINGCOLUMN')) return single(named('tcp', 'conn'), SECONDS, pingSeconds(text));
  const offset = column === 'ntp' ? clockOffset(text) : [];
  return [...single(named('tcp', column), SECONDS, secondsIn(text)), ...offset];
};
