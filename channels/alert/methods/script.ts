import { setting } from '../../../lib/config/settings.js';
import { HOST_ITEMS } from '../../../lib/hosts/items.js';
import type { Host } from '../../../lib/hosts/model.js';
import { runProgram } from '../../../lib/process/run.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { withCommas } from '../../../lib/protocol/names.js';
import { isEnd } from '../message.js';
import { alertId, body, worstOf } from '../wording.js';
import type { Delivery, Method } from './method.js';

/** Linux takes no longer variable than 128 kB, and a byte of Windows-1252 can become three. */
const MOST_TEXT_BYTES = 42_000;

export function serviceCode(column: Bytes): number {
  const codes = setting('SVCCODES')
    .split(',')
    .map((entry) => entry.split(':'));
  return Number(codes.find(([name]) => name === column)?.[1]) || 0;
}

function hostItems(host: Host | undefined): [string, Bytes][] {
  if (!host) return [];
  const reported = {
    pagePaths: host.pages.map(({ path }) => path).join(','),
    className: host.items.CLASS,
    os: host.items.OS,
  };
  return [...HOST_ITEMS].flatMap(([name, item]) => {
    const value = item(host, reported);
    return value ? [[`XMH_${name}`, value]] : [];
  });
}

/** Xymon's variables. For a digest they are about its worst message, and the text lists all. */
function variables({ destination, messages, hostOf }: Delivery): Record<string, string> {
  const message = worstOf(messages);
  const { kind, host, column, ip, color, cookie, startSec, timeSec } = message;
  const three = (value: string | number): string => String(value).padStart(3, '0');
  const address = /^\d+(?:\.\d+){3}$/.test(ip) ? ip.split('.').map(three).join('') : '0'.repeat(12);
  const mostBytes =
    messages.length > 1
      ? MOST_TEXT_BYTES
      : Math.min(MOST_TEXT_BYTES, Number(setting('MAXMSG_ALERTSCRIPT')) || Infinity);
  const own = {
    RCPT: destination.address,
    CFID: destination.line,
    BBALPHAMSG: body(messages, destination.format, mostBytes),
    BBHOSTNAME: host,
    BBSVCNAME: column,
    BBHOSTSVC: `${host}.${column}`,
    BBHOSTSVCCOMMAS: `${withCommas(host)}.${column}`,
    ACKCODE: cookie,
    MACHIP: address,
    BBSVCNUM: serviceCode(column),
    BBNUMERIC: `${three(serviceCode(column))}${address}${cookie}`,
    BBCOLORLEVEL: color,
    RECOVERED: ['recovered', 'disabled'].indexOf(kind) + 1,
    ALERTID: alertId(message),
    EVENTSTART: startSec,
    DOWNSECS: timeSec - startSec,
    DOWNSECSMSG: isEnd(message) ? `Event duration : ${timeSec - startSec}` : '',
    ...(destination.digestSec === undefined ? {} : { BIGBOARD_COUNT: messages.length }),
  };
  const all = [...hostItems(hostOf(host)), ...Object.entries(own)];
  return Object.fromEntries(all.map(([name, value]) => [name, decodeText(String(value)).replaceAll('\0', ' ')]));
}

export const script: Method = {
  keyword: 'SCRIPT',
  takes: 'script',
  // Many old scripts end with a code other than 0 though they did their job, so the tries are few.
  retries: 4,
  async send(delivery) {
    const { destination, messages, timeoutMs } = delivery;
    const program = decodeText(destination.via ?? '');
    const env = { ...process.env, ...variables(delivery), BIGBOARD_SMTP_URL: undefined };
    const input = messages.length > 1 ? body(messages, destination.format) : '';
    const { fault } = await runProgram(program, [], { timeoutMs, env, input, errors: 'report' });
    if (fault) throw new Error(`${program} failed: ${fault}`);
  },
};
