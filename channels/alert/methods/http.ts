import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { bigboardVersion } from '../../../lib/process/installation.js';
import { decodeText } from '../../../lib/protocol/bytes.js';
import { COLORS } from '../../../lib/protocol/colors.js';
import type { Message } from '../message.js';
import { cutBytes, listing } from '../wording.js';
import { type Delivery, Refused, SlowDown } from './method.js';

const MOST_REPLY_BYTES = 4096;
const MARK = new RegExp(`&(${COLORS.join('|')})(?:-acked|-recent)?`, 'g');

/** For people: the status without its colour word and markup, or the list of several. At most `mostBytes` of UTF-8. */
export function plainText(messages: readonly Message[], mostBytes: number): string {
  const [only] = messages;
  if (!only || messages.length > 1) return decodeText(listing(messages, mostBytes));
  const text = decodeText(
    cutBytes(only.kind === 'notice' ? only.text : only.text.replace(/^[a-zA-Z]*/, ''), 4 * mostBytes),
  )
    .replace(/<!--[^<>]{0,500}-->|<\/?(?:a|b|i|p|br|pre|font|table|tr|td|th|div|span|h\d)\b[^<>]{0,500}>/gi, '')
    .replace(MARK, '[$1]')
    .replace(/&(lt|gt|amp);/g, (_, name: string) => ({ lt: '<', gt: '>' })[name] ?? '&')
    .replace(/[^\P{Cc}\n\t]/gu, '')
    .trim();
  const bytes = Buffer.from(text).toString('latin1');
  return bytes.length <= mostBytes ? text : `${decodeText(cutBytes(bytes, mostBytes - 3))}…`;
}

function waitMsOf(header: string | undefined): number | undefined {
  const waitMs = /^\d+$/.test(header ?? '') ? 1000 * Number(header) : Date.parse(header ?? '') - Date.now();
  return waitMs >= 0 ? waitMs : undefined;
}

/** Resolves with the start of the reply. A user and password in the URL log in, as does the destination's token. */
export async function postJson(url: string, content: unknown, { destination, timeoutMs }: Delivery): Promise<string> {
  const { request } = await (url.startsWith('https:') ? import('node:https') : import('node:http'));
  const headers = {
    'content-type': 'application/json',
    'user-agent': `Bigboard/${bigboardVersion()}`,
    ...(destination.token ? { authorization: `Bearer ${destination.token}` } : {}),
  };
  const signal = AbortSignal.timeout(timeoutMs);
  const sent = request(url, { method: 'POST', headers, signal, agent: false }).end(JSON.stringify(content));
  const [response] = (await once(sent, 'response').catch((error: unknown) => {
    throw signal.aborted ? new Error(`no answer in ${timeoutMs / 1000} s`) : error;
  })) as [IncomingMessage];
  sent.on('error', () => undefined);
  let reply = '';
  try {
    for await (const chunk of response.setEncoding('utf8'))
      if ((reply += String(chunk)).length > MOST_REPLY_BYTES) break;
  } catch {
    // The status has told what became of the message.
  }
  const code = response.statusCode ?? 0;
  const reason = `HTTP ${code} ${reply.slice(0, 200).replace(/\s+/g, ' ')}`.trim();
  if (code >= 200 && code < 300) return reply;
  if (code === 429) throw new SlowDown(reason, waitMsOf(response.headers['retry-after']));
  throw code >= 500 || code === 408 ? new Error(reason) : new Refused(reason);
}
