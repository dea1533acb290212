import { errorText } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { OLD_LINUXES } from '../../../lib/protocol/systems.js';
import { compilePattern, type Pattern } from '../../../lib/regex/pattern.js';
import { derive, type Handler, named, several, systemAndRest } from './handler.js';

const SOURCES = [derive('bytesSent'), derive('bytesReceived')];

type Traffic = readonly [name: Bytes | undefined, sent: string | undefined, received: string | undefined];
type Reader = (text: Bytes) => Traffic[];

/** For text with a block for each interface, which starts where `name` matches. */
function byBlocks(name: RegExp, sent: RegExp, received: RegExp): Reader {
  return (text) =>
    [...text.matchAll(name)].map((found, index, all) => {
      const block = text.slice(found.index, all[index + 1]?.index);
      return [found[1], sent.exec(block)?.[1], received.exec(block)?.[1]];
    });
}

/** Both forms of ifconfig, and `ip -s link`. */
const linuxBytes = (way: string): RegExp => new RegExp(`${way}(?: bytes:| packets \\d+ +bytes |: +bytes.*\\n +)(\\d+)`);
const linuxBlocks = byBlocks(/^(?:\d+: )?([^ \t\n@]*[^ \t\n@:])[:@ \t]/gm, linuxBytes('TX'), linuxBytes('RX'));
const linux: Reader = (text) => linuxBlocks(text).filter(([name]) => name !== 'lo');

/** The table of `netstat -ib`. Cells may be missing at the start of a row, so they are counted from its end. */
function table(isWanted: (row: Bytes) => boolean): Reader {
  return (text) => {
    const lines = text.split('\n');
    const headings = words(lines.find((line) => line.includes('Ibytes')) ?? '');
    const cell = (cells: Bytes[], heading: string): Bytes | undefined =>
      headings.includes(heading) ? cells.at(headings.indexOf(heading) - headings.length) : undefined;
    return lines
      .filter(isWanted)
      .map(words)
      .map((cells) => [cells[0]?.replace(/\*$/, ''), cell(cells, 'Obytes'), cell(cells, 'Ibytes')]);
  };
}

const hasIPv4 = (row: Bytes): boolean => /[ \t]\d{1,3}(?:\.\d{1,3}){3}[ \t]/.test(row);

const solaris: Reader = (text) => {
  const counters = [...text.matchAll(/^[^:\n]+:\d+:([^:\n]+):([or])bytes64[ \t]+(\d+)/gm)];
  const values = new Map(counters.map(([, name = '', way = '', value]) => [`${way}${name}`, value]));
  // Some drivers give their totals again under these names.
  const names = counters.map(([, name = '']) => name).filter((name) => !['mac', 'statistics'].includes(name));
  return names.map((name) => [name, values.get(`o${name}`), values.get(`r${name}`)]);
};

const windows: Reader = (text) =>
  text
    .split('\n')
    .map(words)
    .map(([address, received, sent]) => [address, sent, received]);

const READERS = new Map<Bytes, Reader>([
  ...['linux', ...OLD_LINUXES].map((system) => [system, linux] as const),
  ...['openbsd', 'netbsd', 'darwin'].map((system) => [system, table(hasIPv4)] as const),
  ['freebsd', table((row) => row.includes('<Link#') || hasIPv4(row))],
  ['aix', byBlocks(/^ETHERNET STATISTICS \(([^)\n]+)\)/gm, /^Bytes: *(\d+)/m, /^Bytes: *\d+[ \t]+Bytes: *(\d+)/m)],
  ['hpux', byBlocks(/^PPA Number *= *(\d+)/gm, /^Outbound Octets *= *(\d+)/m, /^Inbound Octets *= *(\d+)/m)],
  ['solaris', solaris],
  ['bbwin', windows],
  ['powershell', windows],
]);

/** `tagOf` gives a host's INTERFACES pattern. */
export function ifstat(tagOf: (host: Bytes) => Bytes | undefined): Handler {
  const patterns = new Map<Bytes, Pattern | undefined>();
  const patternOf = (tag: Bytes): Pattern | undefined => {
    try {
      if (!patterns.has(tag)) patterns.set(tag, undefined).set(tag, compilePattern(tag));
    } catch (error) {
      warnThrottled('interfaces', `INTERFACES: ${errorText(error)}; all interfaces are kept`);
    }
    return patterns.get(tag);
  };
  return ({ host, text }) => {
    const [system, rest] = systemAndRest(text);
    const wanted = patternOf(tagOf(host) ?? '');
    const seen = new Set<Bytes>();
    return (READERS.get(system)?.(rest) ?? []).flatMap(([name, ...counters]) => {
      if (!name || seen.has(name) || !counters.every((each) => /^\d+$/.test(each ?? ''))) return [];
      seen.add(name);
      return wanted?.test(name) === false ? [] : several(named('ifstat', name), SOURCES, counters);
    });
  };
}
