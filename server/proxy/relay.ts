import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConfigWatcher } from '../../lib/config/watch.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { formatRecipient, type Recipient } from '../../lib/protocol/recipient.js';
import { MOST_PARTS, type Part, type Rights, screen } from '../../lib/protocol/screening.js';
import { sendMessage } from '../../lib/protocol/send.js';
import type { CredentialFiles } from '../../lib/tls/credentials.js';
import { readLimits } from '../daemon/limits.js';
import { excerpt } from '../daemon/observations.js';
import { Lane } from './lane.js';
import { Spool, type SpoolBounds } from './spool.js';

const LAST_MESSAGES_MS = 2000;
/** The share of the timeout for which a client waits on one server before the next is tried. */
const PATIENCE = 0.4;

export interface RelayOptions {
  readonly servers: readonly Recipient[];
  readonly credentials: CredentialFiles;
  readonly rights: Rights;
  readonly spoolFolder: string;
  readonly spoolBounds: SpoolBounds;
  readonly timeoutMs: number;
}

function makeSpoolFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o750 });
  } catch (error) {
    throw new UserError(`cannot make the spool ${folder}: ${errorText(error)}; --spool names another folder`);
  }
}

/** Passes other machines' messages on to several servers, for xymonproxy and xymonfetch. */
export class Relay {
  refused = 0;

  private constructor(
    readonly lanes: readonly Lane[],
    private readonly options: RelayOptions,
    private readonly renewals: ConfigWatcher | undefined,
  ) {}

  static async open(options: RelayOptions): Promise<Relay> {
    const { servers, spoolFolder, spoolBounds, timeoutMs } = options;
    const tls = servers.some(({ isTls }) => isTls)
      ? new (await import('../../lib/tls/client.js')).TlsClient(options.credentials)
      : undefined;
    const bounds = { mostBytes: readLimits().bufferedBytes };
    makeSpoolFolder(spoolFolder);
    const lanes = servers.map((server) => {
      const name = formatRecipient(server);
      const spool = new Spool(join(spoolFolder, `${name.replace(/[^\w.-]+/g, '_')}.db`), spoolBounds);
      const send = server.isTls && tls ? tls.send.bind(tls) : sendMessage;
      return new Lane(name, spool, (message) => send(server.address, message, timeoutMs, bounds));
    });
    return new Relay(lanes, options, tls?.followRenewals());
  }

  /** The parts of a message that its sender may pass on. The others are logged and counted. */
  admit(message: Bytes, sender: string): Part[] {
    const { passed, refused, isWhole } = screen(message, sender, this.options.rights);
    this.refused += refused.length + (isWhole ? 0 : 1);
    if (!isWhole)
      warnThrottled(
        'malformed',
        `${sender} sent a batch that is empty, has bad offsets or has over ${MOST_PARTS} parts`,
      );
    for (const { text, needs } of refused) {
      warnThrottled('refused', `refused ${excerpt(text)} from ${sender}, which is not in --${needs}-senders`);
    }
    return passed;
  }

  /** They are in every server's spool when this returns. */
  forward(texts: readonly Bytes[]): void {
    if (texts.length > 0) for (const lane of this.lanes) lane.add(texts);
  }

  /** The reply to what was forwarded last. */
  reply(): Promise<Bytes | undefined> {
    const replies = new Map(this.lanes.map((lane) => [lane, lane.sent()]));
    return this.lastAnswer(async (lane) => replies.get(lane));
  }

  ask(question: Bytes): Promise<Bytes | undefined> {
    return this.lastAnswer((lane) => lane.ask(question));
  }

  async close(): Promise<void> {
    await Promise.all([...this.lanes.map((lane) => lane.close(LAST_MESSAGES_MS)), this.renewals?.close()]);
  }

  /** The last server answers. While it is away or slow, the one before it may answer first, and so on. */
  private async lastAnswer(
    answerOf: (lane: Lane) => Promise<Bytes | undefined>,
    index = this.lanes.length - 1,
  ): Promise<Bytes | undefined> {
    const lane = this.lanes[index];
    if (!lane) return undefined;
    const own = answerOf(lane);
    const early = await Promise.race([own, sleep(this.options.timeoutMs * PATIENCE, undefined, { ref: false })]);
    if (early !== undefined) return early;
    const other = this.lastAnswer(answerOf, index - 1);
    return Promise.race([own.then((reply) => reply ?? other), other.then((reply) => reply ?? own)]);
  }
}
