// xymoncgimsg.cgi: one message of the daemon's protocol as the body of a POST.
import type { IncomingMessage } from 'node:http';
import { positiveSetting, setting } from '../../lib/config/settings.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, firstLine } from '../../lib/protocol/bytes.js';
import { extendedCombo } from '../../lib/protocol/extcombo.js';
import { MOST_PARTS, parseRights, type Right, type Rights, screen } from '../../lib/protocol/screening.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';

const MEGABYTE = 1024 * 1024;
const settingFor = (right: Right) => `BIGBOARD_POST_${right.toUpperCase() as Uppercase<Right>}_SENDERS` as const;

let rights: Rights | undefined;
/** Of all the bodies that are being read or passed on. */
let heldBytes = 0;

export const takesMessages = (): boolean => setting(settingFor('status')) !== '';

function refuseSender(address: string, right: Right, message: Bytes): Refusal {
  const start = JSON.stringify(firstLine(message.slice(0, 100)));
  warnThrottled('post-message', `refused a POST from ${address}, which is not in ${settingFor(right)}: ${start}`);
  return forbidden(`${address} is not in ${settingFor(right)}. Nothing was sent.`);
}

function checkSize({ length }: Bytes): void {
  const mostMb = positiveSetting('BIGBOARD_MAX_MESSAGE_MB');
  if (length > mostMb * MEGABYTE)
    throw new Refusal(413, 'Too large', `A message may have ${mostMb} MB, with the lines that name its sender.`);
}

async function withBody(request: IncomingMessage, use: (body: Bytes) => Promise<Bytes>): Promise<Bytes> {
  const roomBytes = positiveSetting('BIGBOARD_MAX_BUFFERED_MB') * MEGABYTE;
  let body = '';
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      body += chunk.toString('latin1');
      heldBytes += chunk.length;
      checkSize(body);
      if (heldBytes > roomBytes) throw new Refusal(503, 'Too busy', 'Too many messages are arriving. Send it again.');
    }
    return await use(body);
  } finally {
    heldBytes -= body.length;
    request.resume();
  }
}

function passOn(message: Bytes, address: string, allowed: Rights): Promise<Bytes> {
  const { passed, refused, isWhole } = screen(message, address, allowed);
  if (!message || !isWhole)
    throw invalid(
      `The body must be one whole message, such as "status HOST.COLUMN green", or a batch of up to ${MOST_PARTS}.`,
    );
  if (refused[0]) throw refuseSender(address, refused[0].needs, refused[0].text);
  const texts = passed.map(({ text }) => text);
  const marked = texts.length > 1 ? extendedCombo(texts) : (texts[0] ?? '');
  checkSize(marked);
  return sendToDaemon(marked);
}

export async function postMessage({ request, address }: Visit): Promise<Answer> {
  if (!takesMessages()) {
    throw new Refusal(
      404,
      'Switched off',
      'This server takes no messages by POST until BIGBOARD_POST_STATUS_SENDERS is set.',
    );
  }
  // Loopback gets nothing by itself: behind a reverse proxy that is not declared, it is everyone.
  const allowed = (rights ??= parseRights((right) => [settingFor(right), setting(settingFor(right))]));
  if (!Object.values(allowed).some((list) => list.has(address))) throw refuseSender(address, 'status', '');
  const reply = await withBody(request.raw, (message) => passOn(message, address, allowed));
  return { type: 'application/octet-stream', body: Buffer.from(reply, 'latin1') };
}
