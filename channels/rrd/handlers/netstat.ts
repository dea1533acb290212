import type { Bytes } from '../../../lib/protocol/bytes.js';
import { OLD_LINUXES } from '../../../lib/protocol/systems.js';
import { derive, gauge, type Handler, named, several, systemAndRest } from './handler.js';

const NAMES = [
  ...['udpInDatagrams', 'udpOutDatagrams', 'udpInErrors'],
  ...['tcpActiveOpens', 'tcpPassiveOpens', 'tcpAttemptFails', 'tcpEstabResets', 'tcpCurrEstab'],
  ...['tcpOutDataBytes', 'tcpInInorderBytes', 'tcpInUnorderBytes', 'tcpRetransBytes'],
  ...['tcpOutDataPackets', 'tcpInInorderPackets', 'tcpInUnorderPackets', 'tcpRetransPackets'],
];
const SOURCES = NAMES.map((name) => (name === 'tcpCurrEstab' ? gauge(name) : derive(name)));

type Reader = (text: Bytes) => (string | undefined)[];

/** A pattern for each source, or none. Its group is the value. */
function byPatterns(patterns: readonly (string | undefined)[], before: string, after = ''): Reader {
  const compiled = patterns.map((pattern) => pattern && new RegExp(`${before}${pattern}${after}`, 'm'));
  return (text) => compiled.map((pattern) => (pattern ? pattern.exec(text)?.[1] : undefined));
}

const NO_BYTES = [undefined, undefined, undefined, undefined];
const linuxLines = byPatterns(
  [
    ...['packets received', 'packets sent', 'packet receive errors', 'active connections? openings'],
    ...['passive connection openings', 'failed connection attempts', 'connection resets received'],
    ...['connections established', ...NO_BYTES],
    ...['segments sen[dt] out', 'segments received', undefined, 'segments retransmitt?ed'],
  ],
  '^[ \\t]*(\\d+) ',
);
const linux: Reader = (text) => linuxLines(/^Tcp:[^]*/m.exec(text)?.[0] ?? '');

const windows = byPatterns(
  [
    ...['udpDatagramsReceived', 'udpDatagramsSent', 'udpReceiveErrors', 'tcpActiveOpens', 'tcpPassiveOpens'],
    ...['tcpFailedConnectionAttempts', 'tcpResetConnections', 'tcpCurrentConnections', ...NO_BYTES],
    ...['tcpSegmentsSent', 'tcpSegmentsReceived', undefined, 'tcpSegmentsRetransmitted'],
  ],
  '^',
  ' *= *(\\d+)',
);

const solaris = byPatterns(
  NAMES.map((name) => name.replace('Packets', 'Segs')),
  '\\b',
  '[ \\t]*=[ \\t]*(\\d+)',
);

/** Lines of `N packets (B bytes)`, in the order of their sources. */
const BSD_TRAFFIC = [
  /^[ \t]*(\d+) data packets? \((\d+) bytes?\)[ \t\r]*$/m,
  /^[ \t]*(\d+) packets? \((\d+) bytes?\) received in[- ]sequence/m,
  /^[ \t]*(\d+) out[- ]of[- ]order packets? \((\d+) bytes?\)/m,
  /^[ \t]*(\d+) data packets? \((\d+) bytes?\) retransmitted/m,
];
const bsdTcp = byPatterns(['connection requests?', 'connection accepts?'], '^[ \\t]*(\\d+) ');
const bsdUdp = byPatterns(
  [
    ...['datagrams? received', 'datagrams? output'],
    ...['(?:with )?incomplete header', '(?:with )?bad data length field', '(?:with )?bad checksum'],
  ],
  '^[ \\t]*(\\d+) ',
);

const bsd: Reader = (text) => {
  const under = (heading: string): Bytes =>
    new RegExp(`^${heading}:.*(?:\\n[ \\t].*)*`, 'm').exec(text.replaceAll('\r', ''))?.[0] ?? '';
  const [received, sent, ...errors] = bsdUdp(under('udp'));
  const errorSum = errors.reduce((sum, count) => sum + Number(count), 0);
  const tcp = under('tcp');
  const traffic = BSD_TRAFFIC.map((pattern) => pattern.exec(tcp));
  return [
    ...[received, sent, Number.isNaN(errorSum) ? undefined : String(errorSum), ...bsdTcp(tcp)],
    ...[undefined, undefined, undefined],
    ...traffic.map((found) => found?.[2]),
    ...traffic.map((found) => found?.[1]),
  ];
};

const READERS = new Map<Bytes, Reader>([
  ...['linux', ...OLD_LINUXES].map((system) => [system, linux] as const),
  ...['freebsd', 'openbsd', 'netbsd', 'darwin', 'aix', 'hpux'].map((system) => [system, bsd] as const),
  ['solaris', solaris],
  ['bbwin', windows],
  ['powershell', windows],
]);

export const netstat: Handler = ({ text }) => {
  const [system, rest] = systemAndRest(text);
  return several(named('netstat'), SOURCES, READERS.get(system)?.(rest) ?? []);
};
