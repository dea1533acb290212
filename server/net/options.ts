import { isIP } from 'node:net';
import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { type Color, parseColor } from '../../lib/protocol/colors.js';

export interface NetOptions {
  readonly network: Bytes;
  readonly testsUntagged: boolean;
  readonly timeoutMs: number;
  readonly commandTimeoutMs: number;
  readonly concurrency: number;
  readonly shuffles: boolean;
  readonly source: string | undefined;
  readonly lookup: 'standard' | 'ip' | 'only';
  readonly lookupTimeoutMs: number;
  readonly usesSystemResolver: boolean;
  readonly pings: boolean;
  readonly pingColumn: Bytes;
  readonly pingTasks: number | undefined;
  readonly traces: boolean;
  readonly clearsWhenDown: boolean;
  /** For a reply other than the expected one. With none, replies are not judged. */
  readonly wrongReplyColor: Color | undefined;
  readonly onlyYellow: readonly Bytes[];
  readonly showsFlags: boolean;
  readonly validityMinutes: number;
  readonly contentColumn: Bytes;
  readonly readsProxies: boolean;
  readonly usesSni: boolean;
  readonly certificateColumn: Bytes | undefined;
  readonly certificateDays: readonly [yellow: number, red: number];
  readonly leastCipherBits: number;
  readonly leastKeyBits: number;
  readonly ciphersShown: 'none' | 'used' | 'all';
}

type Flags = Readonly<Record<string, string | number | boolean | undefined>>;

export function readNetOptions(flags: Flags): NetOptions {
  const text = (name: string): string | undefined => (flags[name] === undefined ? undefined : String(flags[name]));
  const refuse = (name: string, wanted: string): never => {
    throw new UserError(`--${name} takes ${wanted}, but found "${text(name) ?? ''}"`);
  };
  const oneOf = <Word extends string>(name: string, ...words: [Word, ...Word[]]): Word =>
    words.find((word) => word === (text(name) || words[0])) ?? refuse(name, words.join(' or '));
  const positive = (name: string): number | undefined =>
    flags[name] === 0 ? refuse(name, 'a number above 0') : (flags[name] as number | undefined);
  const column = (name: string, usual: string): Bytes =>
    /^[\w-]+$/.exec(text(name) || usual)?.[0] ?? refuse(name, 'the name of a column');
  const [source, reply] = [text('source-ip'), text('checkresponse')];
  const pings = !flags.noping && (flags.ping !== undefined || setting('CONNTEST').toUpperCase() === 'TRUE');
  return {
    network: encodeText(setting('XYMONNETWORK')),
    testsUntagged: flags['test-untagged'] === true,
    timeoutMs: 1000 * (positive('timeout') ?? 10),
    commandTimeoutMs: 1000 * (positive('cmdtimeout') ?? 30),
    concurrency: Math.ceil(positive('concurrency') ?? 256),
    shuffles: flags.shuffle === true,
    source: source === undefined || isIP(source) ? source : refuse('source-ip', 'an IP address'),
    lookup: oneOf('dns', 'standard', 'ip', 'only'),
    lookupTimeoutMs: 1000 * (positive('dns-timeout') ?? positive('dns-max-all') ?? 30),
    usesSystemResolver: flags['no-ares'] === true,
    pings,
    pingColumn: column('ping', setting('PINGCOLUMN')),
    pingTasks: positive('ping-tasks'),
    traces: flags.trace === true && !flags.notrace,
    clearsWhenDown: pings && setting('IPTEST_2_CLEAR_ON_FAILED_CONN').toUpperCase() === 'TRUE',
    wrongReplyColor:
      reply === undefined ? undefined : (parseColor(reply || 'yellow') ?? refuse('checkresponse', 'a colour')),
    onlyYellow: setting('NONETPAGE').split(/[\s,]+/),
    showsFlags: !flags['no-flags'],
    validityMinutes: Math.ceil(positive('validity') ?? 30),
    contentColumn: column('content', 'content'),
    readsProxies: flags['bb-proxy-syntax'] === true,
    usesSni: oneOf('sni', 'on', 'off') === 'on',
    certificateColumn: flags['no-ssl'] ? undefined : column('ssl', 'sslcert'),
    certificateDays: [Number(flags.sslwarn ?? 30), Number(flags.sslalarm ?? 10)],
    leastCipherBits: Number(flags.sslbits ?? 0),
    leastKeyBits: Number(flags.sslkeysize ?? 0),
    ciphersShown: flags['no-cipherlist'] ? 'none' : flags.showallciphers ? 'all' : 'used',
  };
}
