import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { Dismissal } from './groups.js';
import {
  DISMISSAL_ID,
  FRAME_HEADER_BYTES,
  frameId,
  frameText,
  IDS_SKIPPED,
  readFrames,
  type Subscription,
  WAIT_ID,
  WELCOME_ID,
} from './link.js';
import { splitMessages } from './message.js';

const RETRY_MS = 100;
/** A stopping reader first takes what is already on its way, for at most this long. */
const LAST_CALL_MS = 2000;
const QUIET_MS = 50;

export interface Consumer {
  /** Once it resolves, the daemon forgets the messages. */
  consume(messages: Bytes[]): Promise<void>;
  /** Attached, or messages were lost. */
  resync(): void;
  /** The link has ended, or could not be made. */
  detached?(): void;
}

export interface Reader {
  /** Resolves after `stop`. If the consumer fails, so does this, and the batch is kept. Throws a Dismissal too. */
  run(): Promise<void>;
  stop(): Promise<void>;
}

/** What a reader does between its transport and its consumer. */
export class Feeder {
  private lastNumber: string | undefined;
  /** Infinity while a batch is being consumed. */
  private idleSinceMs = 0;

  constructor(private readonly consumer: Consumer) {}

  get isBusy(): boolean {
    return this.idleSinceMs === Infinity;
  }

  async feed(messages: Bytes[]): Promise<void> {
    this.idleSinceMs = Infinity;
    await this.consumer.consume(this.withoutRepeatedNumber(messages));
    this.idleSinceMs = performance.now();
  }

  noteLoss(): void {
    warnThrottled('channel-loss', 'the worker fell too far behind, and messages were lost');
    this.consumer.resync();
  }

  /** Resolves once what was already on its way has been consumed. */
  async lastCall(): Promise<void> {
    const endMs = performance.now() + LAST_CALL_MS;
    do await sleep(QUIET_MS);
    while (performance.now() < endMs && performance.now() - this.idleSinceMs < QUIET_MS);
  }

  /** A restarted daemon counts from 1 again, and Xymon's workers drop a message with the number of the last. */
  private withoutRepeatedNumber(messages: Bytes[]): Bytes[] {
    return messages.map((message) => {
      const number = message.slice(message.indexOf('#'), message.indexOf('/'));
      const isRepeated = number === this.lastNumber;
      this.lastNumber = isRepeated ? '#0' : number;
      return isRepeated ? message.replace(number, '#0') : message;
    });
  }
}

/** Reads one channel from the daemon's socket, across restarts of the daemon. */
export class ChannelReader implements Reader {
  private readonly feeder: Feeder;
  private socket: Socket | undefined;
  private lastId: number | undefined;
  private isStopping = false;
  private isWaiting = false;

  constructor(
    private readonly path: string,
    private readonly subscription: Subscription,
    private readonly consumer: Consumer,
  ) {
    this.feeder = new Feeder(consumer);
  }

  async run(): Promise<void> {
    while (!this.isStopping) {
      let expectedId: number | undefined;
      for await (const frame of this.frames()) {
        const id = frameId(frame);
        if (id <= WELCOME_ID) {
          this.takeNotice(id, frame.toString('utf8', FRAME_HEADER_BYTES));
          continue;
        }
        if (expectedId && id !== expectedId && id - expectedId < IDS_SKIPPED) this.feeder.noteLoss();
        await this.feeder.feed(splitMessages(frameText(frame)).messages);
        [this.lastId, expectedId] = [id, id + 1];
        if (this.socket?.writable) this.socket.write(`${id}\n`);
      }
      this.consumer.detached?.();
      await sleep(RETRY_MS);
    }
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.feeder.lastCall();
    this.socket?.destroy();
  }

  private takeNotice(id: number, reason: string): void {
    if (id === DISMISSAL_ID) throw new Dismissal(reason);
    if (id === WELCOME_ID) this.consumer.resync();
    else if (!this.isWaiting) log.info(`waiting, since ${reason}`);
    this.isWaiting = id === WAIT_ID;
  }

  private async *frames(): AsyncGenerator<Buffer> {
    const socket = (this.socket = connect(this.path));
    socket.write(`${JSON.stringify({ ...this.subscription, after: this.lastId })}\n`);
    try {
      yield* readFrames(socket);
    } catch (error) {
      if (this.isWaiting || this.isStopping) return;
      this.isWaiting = true;
      const isAway = ['ENOENT', 'ECONNREFUSED', 'ECONNRESET', 'EPIPE'].includes(errorCode(error) ?? '');
      log.info(`waiting for the daemon at ${this.path}${isAway ? '' : `: ${errorText(error)}`}`);
    }
  }
}
