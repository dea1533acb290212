import { randomInt } from 'node:crypto';
import { isIP, isIPv4 } from 'node:net';
import { domainToASCII } from 'node:url';
import {
  type Answer,
  decode,
  type DecodedPacket,
  encode,
  type Packet,
  RECURSION_DESIRED,
  type RecordType,
  streamEncode,
} from 'dns-packet';
import { type Fault, faultOf, ProbeError } from '../../../lib/net/faults.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { Connection, type Target } from './connection.js';
import { askByDatagram } from './datagram.js';
import { type Outcome, printable } from './outcome.js';

type Reply = DecodedPacket & { readonly rcode?: string };

const REFUSALS: Record<string, string> = {
  NOERROR: 'No data available',
  NXDOMAIN: 'Name not found',
  SERVFAIL: 'Server failed',
  REFUSED: 'Server refused the query',
};

function replyTo({ id }: Packet, bytes: Buffer): Reply | undefined {
  try {
    const reply = decode(bytes);
    return reply.id === id && reply.type === 'response' ? reply : undefined;
  } catch {
    return undefined;
  }
}

async function askByStream(target: Target, question: Packet): Promise<Reply> {
  const connection = new Connection(target);
  try {
    await connection.open();
    connection.send(streamEncode(question).toString('latin1'));
    let text = '';
    for (let piece = '-'; piece && !(text.length >= 2 + 256 * text.charCodeAt(0) + text.charCodeAt(1));)
      text += piece = await connection.read();
    const reply = replyTo(question, Buffer.from(text.slice(2), 'latin1'));
    if (!reply) throw new ProbeError('protocol', 'The answer over TCP cannot be read');
    return reply;
  } finally {
    connection.close();
  }
}

function shown(data: unknown): string {
  if (Buffer.isBuffer(data)) return /^[ -~]*$/.test(data.toString('latin1')) ? data.toString() : data.toString('hex');
  return typeof data === 'object' && data ? Object.values(data).map(shown).join(' ') : String(data);
}

function describe({ rcode = '', answers = [], authorities = [], additionals = [], ...reply }: Reply): string {
  const flags = (['qr', 'aa', 'tc', 'rd', 'ra'] as const).filter((flag) => reply[`flag_${flag}`]);
  const lines = (records: Answer[]): string =>
    records
      .map((record) =>
        record.type === 'OPT' ? '' : `\t${record.name}.\t${record.ttl ?? 0}\t${record.type}\t${shown(record.data)}\n`,
      )
      .join('');
  return `flags: ${flags.join(' ')}\nrcode: ${rcode}\nAnswers:\n${lines(answers)}NS records:\n${lines(authorities)}Additional records:\n${lines(additionals)}`;
}

function reverseName(ip: string): string {
  if (isIPv4(ip)) return `${ip.split('.').reverse().join('.')}.in-addr.arpa`;
  const [start = [], end = []] = ip.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...start, ...Array<string>(Math.max(0, 8 - start.length - end.length)).fill('0'), ...end];
  return `${groups
    .flatMap((group) => group.padStart(4, '0').split(''))
    .reverse()
    .join('.')}.ip6.arpa`;
}

async function ask(type: RecordType, name: string, rest: () => Target): Promise<Reply> {
  const question: Packet = {
    type: 'query',
    id: randomInt(65_536),
    flags: RECURSION_DESIRED,
    questions: [{ type, name }],
  };
  const reply = await askByDatagram(
    rest(),
    () => encode(question),
    (bytes) => replyTo(question, bytes),
  );
  return reply.flag_tc ? askByStream(rest(), question) : reply;
}

/** Each query is `NAME` or `TYPE:NAME`, and all must get an answer. They share the time limit. */
export async function probeDns(queries: readonly Bytes[], target: Target): Promise<Outcome> {
  const startMs = performance.now();
  let [isOpen, text] = [true, ''];
  let fault: Fault | undefined;
  const rest = (): Target => ({
    ...target,
    timeoutMs: Math.max(1, Math.round(startMs + target.timeoutMs - performance.now())),
  });
  for (const query of queries) {
    const [, word, written = ''] = /^(?:(\w+):)?(.*)$/s.exec(decodeText(query)) ?? [];
    const type = (word?.toUpperCase() ?? 'A') as RecordType;
    const name = type === 'PTR' && isIP(written) ? reverseName(written) : domainToASCII(written) || written;
    text += `${text && '\n'}*** DNS lookup of '${query}' ***\n`;
    try {
      let reply = await ask(type, name, rest);
      if (!word && reply.rcode === 'NOERROR' && !reply.answers?.length) reply = await ask('AAAA', name, rest);
      const isAnswered = reply.rcode === 'NOERROR' && Boolean(reply.answers?.length);
      isOpen &&= isAnswered;
      text += `${isAnswered ? '' : `${REFUSALS[reply.rcode ?? ''] ?? 'Query failed'}\n`}${printable(describe(reply))}`;
    } catch (error) {
      [isOpen, fault] = [false, faultOf(error)];
      break;
    }
  }
  return { isOpen, fault, text, seconds: (performance.now() - startMs) / 1000 };
}
