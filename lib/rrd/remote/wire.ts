// Requests about RRD files, over core NATS. A message is a line of JSON, then bytes.
import { createInbox, type Msg } from '@nats-io/transport-node';
import type { Nats } from '../../nats/connection.js';
import { errorText } from '../../process/errors.js';
import type { Bytes } from '../../protocol/bytes.js';
import { isSafeName } from '../../protocol/names.js';
import { isFileName } from '../listing.js';

/** Nothing in it is trusted. */
export interface Packet {
  readonly fields: Readonly<Record<string, unknown>>;
  readonly bytes?: Buffer;
}

/** Room for the line of JSON. */
const LINE_BYTES = 4096;
const PATIENCE_MS = 3000;
const MOST_FILE_BYTES = 256 * 1024 * 1024;

/** Even where NATS would take more, since other requests wait meanwhile. */
export const pieceBytes = (nats: Nats): number => Math.min(1024 * 1024, nats.mostBytes) - LINE_BYTES;

export const encode = ({ fields, bytes = Buffer.alloc(0) }: Packet): Buffer =>
  Buffer.concat([Buffer.from(`${JSON.stringify(fields)}\n`), bytes]);

export function decode({ data }: Msg): Required<Packet> {
  const whole = Buffer.from(data.buffer, data.byteOffset, data.length);
  const end = whole.indexOf('\n');
  const fields: unknown = end > 0 && JSON.parse(whole.toString('utf8', 0, end));
  if (!fields || typeof fields !== 'object') throw new Error('expected a line with a JSON object');
  return { fields: fields as Packet['fields'], bytes: whole.subarray(end + 1) };
}

function refuse(what: string, value: unknown): never {
  throw new Error(`expected ${what}, but found ${JSON.stringify(value ?? null).slice(0, 80)}`);
}

export const asHost = (value: unknown): Bytes =>
  typeof value === 'string' && isSafeName(value) ? value : refuse('the name of a host', value);
export const asFile = (value: unknown): string => (isFileName(value) ? value : refuse('the name of a file', value));
export const asWord = (value: unknown): string =>
  typeof value === 'string' && /^[\w-]{1,128}$/.test(value) ? value : refuse('a word', value);
export const asNumber = (value: unknown): number =>
  typeof value === 'number' && value >= 0 && value < 2 ** 48 ? value : refuse('a number', value);
export const asSize = (value: unknown): number =>
  Number.isInteger(value) && asNumber(value) <= MOST_FILE_BYTES
    ? Number(value)
    : refuse(`a size of up to ${MOST_FILE_BYTES}`, value);

/** Asks one worker, by the address from its answer to `gather`. */
export async function ask(
  nats: Nats,
  address: string,
  request: Packet,
  patienceMs = PATIENCE_MS,
): Promise<Required<Packet>> {
  const subject = nats.subject('rrd', 'at', address);
  const answer = decode(await nats.session.core.request(subject, encode(request), { timeout: patienceMs }));
  if (typeof answer.fields.error === 'string') throw new Error(answer.fields.error.slice(0, 300));
  return answer;
}

/** Asks all workers, of which those answer that it concerns. After an answer, `lingerMs` says how long to wait for more. */
export function gather<Answer>(
  nats: Nats,
  request: Packet,
  read: (fields: Packet['fields']) => Answer,
  patienceMs: number,
  lingerMs: (answer: Answer) => number,
): Promise<Answer[]> {
  const { core } = nats.session;
  return new Promise((resolve, reject) => {
    const answers: Answer[] = [];
    let fault: Error | undefined;
    const end = (): void => {
      timers.forEach(clearTimeout);
      inbox.unsubscribe();
      if (fault && answers.length === 0) reject(fault);
      else resolve(answers);
    };
    const inbox = core.subscribe(createInbox(), {
      callback(error, message) {
        // NATS itself says so when no worker listens.
        if (error || message.data.length === 0) return end();
        try {
          const { fields } = decode(message);
          if (typeof fields.error === 'string') throw new Error(fields.error.slice(0, 300));
          const answer = read(fields);
          answers.push(answer);
          timers.push(setTimeout(end, lingerMs(answer)));
        } catch (cause) {
          fault = new Error(errorText(cause));
        }
      },
    });
    const timers = [setTimeout(end, patienceMs)];
    core.publish(nats.subject('rrd', 'all'), encode(request), { reply: inbox.getSubject() });
  });
}
