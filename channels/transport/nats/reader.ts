import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createInbox, type Msg } from '@nats-io/transport-node';
import { type Batch, BatchReader } from '../../../lib/nats/batch-reader.js';
import { Nats, within } from '../../../lib/nats/connection.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { admit, Dismissal, WHOLE } from '../groups.js';
import type { Subscription } from '../link.js';
import { splitMessages } from '../message.js';
import { type Consumer, Feeder, type Reader } from '../reader.js';
import {
  covers,
  FORMAT,
  GROUP_CONSUMER,
  type Hello,
  HELLO_EVERY_MS,
  HELLO_SUBJECT,
  keyOf,
  type Registration,
  SILENCE_MS,
  streamOf,
  topicOf,
  unionOf,
  type Welcome,
} from './registration.js';
import { type Entry, Registry } from './registry.js';

const TICK_MS = 200;
const REFRESH_MS = 3_600_000;
/** A wait that is shorter is part of any start, and not worth a line in the log. */
const PATIENT_MS = 2000;
const LAST_BATCH_MS = 1000;
const MOST_GAPS = 64;

/** With no daemon to hear a hello, NATS itself answers, with nothing. A throw here would end the connection. */
function welcomeIn(answer: Msg): Welcome | undefined {
  try {
    return answer.json();
  } catch {
    return undefined;
  }
}

/** Reads one channel from JetStream, whichever daemon publishes it. */
export class NatsReader implements Reader {
  private readonly nats = new Nats('xymond_channel');
  private readonly registry = new Registry(this.nats);
  private readonly inbox = createInbox();
  private readonly startedMs = Date.now();
  private readonly registration: Registration;
  private readonly topic: string;
  private readonly batches: BatchReader;
  private readonly feeder: Feeder;
  /** Where its consumer begins, if that has to be made. */
  private from: 'start' | 'now' | undefined;
  private isReading = false;
  private welcome: Welcome | undefined;
  private readonly doneMs = { hello: -Infinity, welcome: performance.now(), registration: -Infinity, gap: -Infinity };
  private gaps: [number, number][] = [];
  private toldReason: string | undefined;
  private dismissal: Dismissal | undefined;
  private ending: Promise<void> | undefined;

  constructor(
    { name, channel, columns, group, shard = WHOLE, isFleeting, wantsPast }: Subscription,
    private readonly consumer: Consumer,
  ) {
    const kind = group !== undefined ? 'group' : isFleeting ? 'fleeting' : 'node';
    const { node } = this.nats;
    const own = { group: GROUP_CONSUMER, node, fleeting: `${node}_${randomUUID().slice(0, 8)}` }[kind];
    this.registration = {
      format: FORMAT,
      kind,
      channel,
      name: group ?? name,
      consumer: own,
      columns,
      count: shard.count,
    };
    this.topic = topicOf(this.registration, shard);
    this.from = isFleeting ? 'now' : kind === 'group' || wantsPast ? 'start' : undefined;
    this.feeder = new Feeder(consumer);
    this.batches = new BatchReader(
      this.nats,
      // The leader removes the consumer, when it forgets the registration.
      { stream: streamOf(this.topic), name: own, isSole: kind !== 'group', from: 'now', keptSec: 0 },
      {
        prepare: () => this.prepare(),
        attached: () => this.attached(),
        detached: () => this.detached(),
        consume: (batch) => this.consume(batch),
        lost: (count) => this.noteGap(count),
      },
    );
    this.nats.onConnection((core) =>
      core.subscribe(this.inbox, { callback: (error, answer) => this.welcomed(error ? undefined : welcomeIn(answer)) }),
    );
  }

  async run(): Promise<void> {
    void this.keepInTouch();
    try {
      await this.batches.run();
    } finally {
      await this.end();
    }
    if (this.dismissal) throw this.dismissal;
  }

  async stop(): Promise<void> {
    await this.feeder.lastCall();
    this.batches.stop();
    for (const endMs = performance.now() + LAST_BATCH_MS; this.feeder.isBusy && performance.now() < endMs;)
      await sleep(5);
    await this.end();
  }

  private end(): Promise<void> {
    return (this.ending ??= (async () => {
      this.sayHello(true);
      if (this.registration.kind === 'fleeting')
        await within(LAST_BATCH_MS, this.registry.remove(this.registration)).catch(() => undefined);
      await this.nats.close();
    })());
  }

  /** Throws while this reader may not read. */
  private async lookUp(): Promise<Entry | undefined> {
    const { name, count } = this.registration;
    const entry = await this.registry.get(keyOf(this.registration));
    try {
      const delay = entry && admit(name, entry.registration, count);
      if (delay) throw new Error(delay);
    } catch (error) {
      if (error instanceof Dismissal) {
        this.dismissal = error;
        this.batches.stop();
      }
      throw error;
    }
    return entry;
  }

  private async prepare(): Promise<'start' | 'now'> {
    const entry = await this.lookUp();
    // If it is registered and yet has no consumer, NATS has lost its data, and all that is there now is new.
    return (this.from ??= entry ? 'start' : 'now');
  }

  private attached(): void {
    if (this.registration.kind === 'node') this.from = 'start';
    this.isReading = true;
    // Only now, so that the leader's first batch cannot come before the consumer.
    void this.register();
  }

  private detached(): void {
    this.isReading = false;
    this.loseLeader();
  }

  private async register(): Promise<void> {
    const { registration } = this;
    const { channel, kind, columns } = registration;
    const isStale = performance.now() - this.doneMs.registration > REFRESH_MS;
    this.doneMs.registration = performance.now();
    try {
      const entry = await this.lookUp();
      const known = entry?.registration;
      if (this.ending) return;
      if (!known || isStale || !covers(channel, known.columns, columns)) {
        // The shards of a group share one list.
        const shared = kind === 'group' && known && { ...known, columns: unionOf(channel, [known.columns, columns]) };
        await this.registry.put(shared || registration, entry);
      }
      this.sayHello();
    } catch (error) {
      log.debug(`cannot register: ${errorText(error)}`);
      if (isStale) this.doneMs.registration = -Infinity;
    }
  }

  private async keepInTouch(): Promise<void> {
    for (; !this.ending; await sleep(TICK_MS)) {
      const { doneMs } = this;
      if (performance.now() - doneMs.welcome > SILENCE_MS) this.loseLeader();
      if (!this.welcome || performance.now() - doneMs.hello >= HELLO_EVERY_MS) this.sayHello();
      if (!this.welcome && performance.now() - doneMs.welcome > PATIENT_MS) this.explainWait();
      // Even one whose stream cannot be made registers, so that the server's column shows why.
      const hasTried = this.isReading || (this.from !== undefined && this.batches.fault !== undefined);
      const isDue = performance.now() - doneMs.registration > (this.welcome ? REFRESH_MS : HELLO_EVERY_MS);
      if (hasTried && isDue) await this.register();
    }
  }

  private explainWait(): void {
    const reason = this.nats.fault ?? this.batches.fault ?? 'no daemon publishes it yet';
    if (reason !== this.toldReason)
      warnThrottled('nats-wait', `waiting for the ${this.registration.channel} channel on NATS: ${reason}`);
    this.toldReason = reason;
  }

  private sayHello(isLeaving = false): void {
    if (this.nats.fault || !this.isReading || (this.ending && !isLeaving)) return;
    const { consumer, columns } = this.registration;
    const hello: Hello = { topic: this.topic, consumer, columns, gaps: this.gaps, isLeaving };
    this.nats.session.core.publish(this.nats.subject(HELLO_SUBJECT), JSON.stringify(hello), { reply: this.inbox });
    this.doneMs.hello = performance.now();
  }

  private welcomed(welcome: Welcome | undefined): void {
    if (!welcome || !this.isReading || this.ending) return;
    // The leader has heard of them, and the next must not count them again.
    if (performance.now() - this.doneMs.gap > SILENCE_MS) this.gaps = [];
    const before = this.welcome;
    [this.welcome, this.doneMs.welcome, this.toldReason] = [welcome, performance.now(), undefined];
    if (welcome.run !== before?.run) this.consumer.resync();
    else if (welcome.lostMessages > before.lostMessages) this.feeder.noteLoss();
  }

  private loseLeader(): void {
    if (this.welcome) this.consumer.detached?.();
    this.welcome = undefined;
  }

  private noteGap(count: number): void {
    const { position } = this.batches;
    this.gaps = [...this.gaps.slice(1 - MOST_GAPS), [position, position + count]];
    this.doneMs.gap = performance.now();
    this.sayHello();
    this.feeder.noteLoss();
  }

  private consume({ bytes, timeMs, isLatest }: Batch): Promise<void> {
    const { messages } = splitMessages(bytes.toString('latin1'));
    // The farewell of a daemon that has long been replaced would make a worker leave for no reason.
    const isCurrent = (at: number): boolean => isLatest && at === messages.length - 1 && timeMs >= this.startedMs;
    return this.feeder.feed(messages.filter((message, at) => !message.startsWith('@@shutdown#') || isCurrent(at)));
  }
}
