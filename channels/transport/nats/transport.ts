import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Msg } from '@nats-io/transport-node';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { NO_ROOM } from '../groups.js';
import type { ChannelHub } from '../hub.js';
import type { ChannelName } from '../message.js';
import { DRAIN_AT_EXIT_MS, type ReaderState, type Transport } from '../transport.js';
import type { Arrears, Unpublished } from './arrears.js';
import { Housekeeper } from './housekeeper.js';
import { GROUP_CONSUMER, type Hello, HELLO_SUBJECT, streamOf, type Welcome } from './registration.js';
import { Registry } from './registry.js';
import type { Topic, TopicOptions } from './topic.js';
import { Topics } from './topics.js';

const FLUSH_MS = 25;
const ROUND_MS = 1000;
/** In one batch of the state, which the full spools after a long absence of NATS must not hold up. */
const ARREARS_BYTES = 4 * 2 ** 20;

interface NatsTransportOptions extends TopicOptions {
  /** For the readers in the daemon's own home. It also holds the first messages for readers not met before. */
  readonly hub: ChannelHub;
}

const noteFault = (error: unknown): void => log.debug(`cannot look after the topics: ${errorText(error)}`);

/** The daemon's end of the channels on JetStream. */
export class NatsTransport implements Transport {
  private readonly run = randomUUID();
  private readonly topics: Topics;
  private readonly housekeeper: Housekeeper;
  private flushing: NodeJS.Timeout | undefined;
  /** The last arrears, without what has been given out. */
  private owed: Arrears[] = [];
  private isMuted = false;
  private isClosed = false;

  /** Throws at a bad setting. */
  constructor(private readonly options: NatsTransportOptions) {
    streamOf('');
    const registry = new Registry(options.nats);
    this.topics = new Topics(registry, options, {
      added: (topic) => this.begin(topic),
      removed: (topic) => void this.end(topic).catch(noteFault),
    });
    this.housekeeper = new Housekeeper(options.nats, registry, this.topics);
  }

  /** Call it once this is certain to be the home's only daemon, and before anything is published. */
  start(): void {
    const { nats } = this.options;
    this.topics.restore();
    nats.onConnection((core) => {
      const callback = (error: unknown, hello: Msg): void => {
        if (!error) this.answer(hello).catch(noteFault);
      };
      core.subscribe(nats.subject(HELLO_SUBJECT), { callback });
    });
    void this.keepUp();
  }

  /** A standby discards its spool, and posts nothing but its own `board` channel. */
  mute(isMuted: boolean): void {
    this.isMuted = isMuted;
    if (isMuted) for (const topic of this.topics.all()) void topic.discard();
  }

  wants(channel: ChannelName, columnKey?: Bytes): boolean {
    if (this.isMuted) return channel === 'board' && this.options.hub.wants(channel, columnKey);
    for (const { spool } of this.topics.of(channel)) if (spool.wants(columnKey)) return true;
    return this.options.hub.wants(channel, columnKey);
  }

  publish(channel: ChannelName, message: Bytes, columnKey?: Bytes): void {
    this.options.hub.publish(channel, message, columnKey);
    if (this.isMuted) return;
    for (const { spool } of this.topics.of(channel)) spool.offer(message, columnKey);
    this.flushing ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  readers(): ReaderState[] {
    const refused = this.topics.refused.map(({ name, channel }) => {
      const nats = { waitingBatches: 0, waitingBytes: 0, lostBatches: 0, fault: NO_ROOM };
      return { name, channel, isAttached: false, backlogBytes: 0, lostMessages: 0, nats };
    });
    return [...this.options.hub.readers(), ...this.topics.all().flatMap((topic) => topic.states()), ...refused];
  }

  async catchUp(patienceMs: number): Promise<string[]> {
    const endMs = performance.now() + patienceMs;
    const waits = this.topics.all().map((topic) => this.catchUpOn(topic, endMs));
    return (await Promise.all([this.options.hub.catchUp(patienceMs), ...waits])).flat();
  }

  /** Waits for all that was posted so far to be in NATS, and returns what is not. */
  async settle(patienceMs: number): Promise<Arrears[]> {
    const endMs = performance.now() + patienceMs;
    const marks = this.topics.all().map((topic) => ({ topic, isWritten: topic.spool.mark() }));
    const behind = (): Topic[] => marks.filter(({ isWritten }) => !isWritten()).map(({ topic }) => topic);
    this.flush();
    while (performance.now() < endMs && behind().some(({ isFailing }) => !isFailing)) await sleep(2);
    // The spools are empty then, but not because they were published.
    if (this.isClosed) return this.owed;
    const late = new Set(behind());
    const arrears = marks.flatMap(({ topic }) => topic.arrears(late.has(topic) ? ARREARS_BYTES / late.size : 0) ?? []);
    this.owed = arrears.map((each) => ({ ...each, pieces: [] }));
    return arrears;
  }

  /** Publishes what a former leader could not. */
  inherit(all: readonly Unpublished[]): void {
    for (const [name, messages] of all) this.topics.get(name)?.spool.add(messages);
    this.flush();
  }

  /** Publishes what it can in a moment, and saves the rest for the next start. */
  async close(): Promise<void> {
    this.flush();
    const endMs = performance.now() + DRAIN_AT_EXIT_MS;
    while (this.isPublishing && performance.now() < endMs && this.topics.all().some(({ spool }) => spool.bytes))
      await sleep(5);
    this.isClosed = true;
    await this.topics.close();
  }

  private get isPublishing(): boolean {
    return !this.isClosed && !this.options.nats.fault && this.options.mayPublish();
  }

  private flush(): void {
    this.flushing = undefined;
    for (const topic of this.topics.all()) topic.flush();
  }

  private begin(topic: Topic): void {
    if (this.isMuted) return;
    this.options.hub.giveEarly(topic.spool);
    topic.flush();
  }

  private async end(topic: Topic): Promise<void> {
    await topic.discard();
    if (this.isPublishing && !this.topics.get(topic.name)) await this.housekeeper.deleteStream(topic.name);
  }

  /** A standby listens too, so that it knows of a new reader as soon as the leader does. */
  private async answer(message: Msg): Promise<void> {
    const hello = message.json<Hello>();
    if (!this.topics.get(hello.topic)?.serves(hello)) await this.topics.refresh();
    const topic = this.topics.get(hello.topic);
    const progress = topic?.readers.get(hello.consumer);
    if (!progress || !topic?.serves(hello)) return;
    progress.hear(hello.isLeaving);
    for (const [after, upTo] of hello.gaps) progress.noteGap(after, upTo);
    const welcome: Welcome = { run: this.run, lostMessages: topic.spool.lostMessages };
    if (this.isPublishing) message.respond(JSON.stringify(welcome));
  }

  private async keepUp(): Promise<void> {
    while (!this.isClosed) {
      try {
        await this.topics.refresh();
        await Promise.allSettled(this.topics.all().map((topic) => topic.inspect()));
        if (this.isPublishing) await this.housekeeper.tidy(Date.now());
        else this.housekeeper.interrupt();
        await sleep(ROUND_MS);
      } catch (error) {
        noteFault(error);
        this.housekeeper.interrupt();
        await sleep(ROUND_MS / 10);
      }
    }
  }

  /** Other nodes' own readers keep nothing in this home. Returns the names of those that are behind. */
  private async catchUpOn(topic: Topic, endMs: number): Promise<string[]> {
    const { nats } = this.options;
    const ours = [...topic.readers].filter(([name]) => name === nats.node || name === GROUP_CONSUMER);
    const isWritten = topic.spool.mark();
    let [behind, last]: [typeof ours, number?] = [ours];
    topic.flush();
    while (behind.length > 0 && !nats.fault && performance.now() < endMs) {
      const reached = isWritten() ? await topic.inspect().catch(() => undefined) : undefined;
      const goal = (last ??= reached);
      if (goal !== undefined) behind = behind.filter(([, each]) => each.position < goal && each.waitingBatches > 0);
      if (goal !== undefined && !behind.some(([, each]) => each.isAttached)) break;
      await sleep(FLUSH_MS);
    }
    return behind.map(([name]) => topic.labelOf(name));
  }
}
