// Reports of the classic add-ons about one service each.
import { type Bytes, trimBlanks } from '../../../lib/protocol/bytes.js';
import { derive, gauge, type Handler, named, type Sample, several, single } from './handler.js';

const APACHE = [
  [derive('TA'), 'Total Accesses'],
  [derive('TKB'), 'Total kBytes'],
  [gauge('BW', 1), 'Busy(?:Workers|Servers)'],
  [gauge('IW', 1), 'Idle(?:Workers|Servers)'],
  [gauge('CPU'), 'CPULoad'],
  [gauge('REQPERSEC'), 'ReqPerSec'],
] as const;
const APACHE_LINES = APACHE.map(([, label]) => new RegExp(`^${label}:[ \\t]*([-+.\\de]+)`, 'm'));

export const apache: Handler = ({ text }) =>
  several(
    named('apache'),
    APACHE.map(([source]) => source),
    APACHE_LINES.map((line) => line.exec(text)?.[1]),
  );

const OFFSET = gauge('offsetms', NaN);

export function offsetSample(milliseconds: number): Sample[] {
  return Number.isFinite(milliseconds) ? single(named('ntpstat'), OFFSET, milliseconds.toFixed(6)) : [];
}

export const ntpstat: Handler = ({ text }) =>
  offsetSample(parseFloat((/^Offset:(.*)/m.exec(text) ?? /[ \t\n,]offset=(.*)/.exec(text))?.[1] ?? ''));

const DEGREES = gauge('temperature', 1);

export const temperature: Handler = ({ text }) =>
  [...text.matchAll(/^&(?:green|yellow|red) ([^\t\n]+)\t[ \t]*(-?\d+)/gm)].flatMap(([, label = '', degrees]) => {
    const sensor = trimBlanks(label.replace(/\(.*/, '')).replaceAll('/', ',');
    return sensor ? single(named('temperature', sensor), DEGREES, degrees) : [];
  });

const QUEUED = gauge('mailq');

export const mailq: Handler = ({ text }) => {
  const queue = (way: string): Bytes | undefined =>
    new RegExp(`^Mail queue ${way}:.*\\r?\\n[^\\d\\n]*(\\d+)`, 'm').exec(text)?.[1];
  const [incoming, outgoing] = [queue('in'), queue('out')];
  if (incoming && outgoing) {
    return [...single(named('mailqin'), QUEUED, incoming), ...single(named('mailqout'), QUEUED, outgoing)];
  }
  const [, before, after] = /(?<!\d)(\d+)[ \t]{1,9}requests?\b|Total requests: *(\d+)/i.exec(text) ?? [];
  return single(named('mailq'), QUEUED, before ?? after);
};
