import { type Fault, faultOf } from '../../../lib/net/faults.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { ServiceTest } from '../plan/model.js';
import { Connection, type Target, type TlsTerms } from './connection.js';
import { type Outcome, printable } from './outcome.js';

const MOST_REPLY_BYTES = 16 * 1024;
const FAREWELL_MS = 1000;
/** How the replies of SMTP, FTP, NNTP, POP and IMAP begin, and how a whole one ends. */
const LINE_REPLY = /^(?:\d{3}(?:[- \r]|$)|\+OK|-ERR|[*\w]+ (?:OK|NO|BAD)\b)/;
const isWhole = (reply: Bytes): boolean =>
  !LINE_REPLY.test(reply) || (/^\d{3}-/.test(reply) ? /\n\d{3}(?: [^\n]*|\r?)\n/.test(reply) : reply.includes('\n'));

const quoted = (text: Bytes): Bytes => JSON.stringify(printable(text.slice(0, 100)));

class Dialogue {
  banner = '';
  private reply = '';

  constructor(
    private readonly connection: Connection,
    private readonly isTelnet: boolean,
  ) {}

  /** Gives the mismatch, if there is one. With nothing to expect, any reply will do. */
  async expect(text: Bytes): Promise<Bytes | undefined> {
    await this.readUntil(() => this.reply.length >= Math.max(1, text.length) || !text.startsWith(this.reply));
    if (this.reply.startsWith(text)) return undefined;
    return `Expected ${quoted(text)}, but ${this.reply ? `got ${quoted(this.reply)}` : 'the server hung up'}`;
  }

  /** Lets the server finish, so that the next reply can be told from this one. */
  async finishReply(keepsRest: boolean): Promise<void> {
    await this.readUntil(() => isWhole(this.reply));
    this.reply = keepsRest ? this.reply.slice(this.reply.indexOf('\n') + 1 || this.reply.length) : '';
  }

  private async readUntil(isEnough: () => boolean): Promise<void> {
    while (!isEnough() && this.reply.length < MOST_REPLY_BYTES) {
      const piece = await this.connection.read();
      if (piece === '') return;
      const text = this.isTelnet ? this.refuseOptions(piece) : piece;
      this.reply += text;
      this.banner = (this.banner + text).slice(0, MOST_REPLY_BYTES);
    }
  }

  private refuseOptions(piece: Bytes): Bytes {
    return piece.replace(
      /\xff(?:([\xfb-\xfe])(.)|\xfa[^\xff]*\xff\xf0|[\xf0-\xf9])/gs,
      (_, verb?: Bytes, option?: Bytes) => {
        const refusal = { '\xfd': '\xfc', '\xfb': '\xfe' }[verb ?? ''];
        if (refusal && this.connection.bytesRead < MOST_REPLY_BYTES)
          this.connection.send(`\xff${refusal}${option ?? ''}`);
        return '';
      },
    );
  }
}

/** With `judgesReplies` off, a lone reply that nothing shows is not waited for. */
export async function probeService(
  { service, isSilent }: ServiceTest,
  target: Target,
  tls: TlsTerms,
  judgesReplies: boolean,
): Promise<Outcome> {
  const connection = new Connection(target);
  const dialogue = new Dialogue(connection, service.isTelnet);
  const waitsForReply = judgesReplies || service.showsBanner || service.steps.length > 2 || service.farewell.length > 0;
  const steps = isSilent ? [] : service.steps.filter(({ verb }) => verb !== 'expect' || waitsForReply);
  const hasGreeting = !isSilent || service.steps[0]?.verb !== 'send';
  let seconds: number | undefined;
  let mismatch: Bytes | undefined;
  let fault: Fault | undefined;
  let banner: Bytes;
  try {
    try {
      await connection.open();
      if (service.isTls) await connection.startTls(tls);
      seconds = connection.seconds;
      for (const [index, step] of steps.entries()) {
        if (step.verb === 'starttls') await connection.startTls(tls);
        else if (step.verb === 'send') connection.send(step.text);
        else if ((mismatch = await dialogue.expect(step.text))) break;
        else if (index + 1 < steps.length) await dialogue.finishReply(steps[index + 1]?.verb === 'expect');
      }
      if (service.showsBanner && hasGreeting && !steps.some(({ verb }) => verb === 'expect')) await dialogue.expect('');
    } catch (error) {
      fault = faultOf(error);
    }
    seconds ??= connection.seconds;
    banner = dialogue.banner;
    if (!fault && !mismatch && !isSilent && service.farewell.length) {
      connection.hurry(FAREWELL_MS);
      banner = await sayFarewell(connection, dialogue, service.farewell);
    }
  } finally {
    connection.close();
  }
  const { isOpen, bytesRead, certificate } = connection;
  return {
    isOpen,
    fault,
    mismatch,
    text: service.showsBanner ? printable(banner) : '',
    seconds,
    bytesRead,
    certificate,
  };
}

/** Nothing here changes the verdict. Gives the whole greeting. */
async function sayFarewell(connection: Connection, dialogue: Dialogue, lines: readonly Bytes[]): Promise<Bytes> {
  let greeting: Bytes | undefined;
  try {
    for (const line of lines) {
      await dialogue.finishReply(false);
      greeting ??= dialogue.banner;
      connection.send(line);
      await dialogue.expect('');
    }
  } catch {
    // The server may hang up, or take its time.
  }
  return greeting ?? dialogue.banner;
}
