import { warnThrottled } from '../../../lib/process/throttled-log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { MOST_TOPICS } from '../groups.js';
import { CHANNELS, withoutFarewell } from '../message.js';
import { MemoryFile } from './memory.js';
import { allShardsOf, keyOf, type Registration, topicOf } from './registration.js';
import type { Entry, Registry } from './registry.js';
import { Topic, type TopicOptions } from './topic.js';

interface TopicEvents {
  added(topic: Topic): void;
  removed(topic: Topic): void;
}

/** A daemon's list of topics. It follows the registry, and outlasts both the daemon and NATS's data. */
export class Topics {
  entries: readonly Entry[] = [];
  /** Those that there is no room for. */
  refused: readonly Registration[] = [];
  private readonly file = new MemoryFile();
  private registrations: readonly Registration[] = [];
  private byName = new Map<string, Topic>();
  private byChannel = new Map<string, Topic[]>();
  private epoch: string | undefined;
  private version: string | undefined;
  private running = Promise.resolve();
  private waiting: Promise<void> | undefined;
  private isClosed = false;

  constructor(
    private readonly registry: Registry,
    private readonly options: TopicOptions,
    private readonly events: TopicEvents,
  ) {}

  /** Takes up what the last run left. */
  restore(): void {
    const { epoch, registrations, spooled } = this.file.read();
    this.epoch = epoch;
    this.apply(registrations);
    for (const [name, messages] of spooled) {
      this.get(name)?.spool.add(withoutFarewell(messages));
      this.get(name)?.flush();
    }
    // Published once, they must not come back after a crash.
    if (spooled.length > 0) void this.save([]);
  }

  all(): Topic[] {
    return [...this.byName.values()];
  }

  get(name: string): Topic | undefined {
    return this.byName.get(name);
  }

  of(channel: string): readonly Topic[] {
    return this.byChannel.get(channel) ?? [];
  }

  /** One look at a time. All who ask meanwhile share the next. */
  refresh(): Promise<void> {
    this.waiting ??= this.running.then(() => {
      this.waiting = undefined;
      return this.look();
    });
    this.running = this.waiting.catch(() => undefined);
    return this.waiting;
  }

  /** Saves the spools for the next start. */
  async close(): Promise<void> {
    this.isClosed = true;
    const spooled = this.all().flatMap(({ name, spool }) => spool.batches().map(([, text]) => [name, text] as const));
    for (const topic of this.all()) void topic.discard();
    await this.save(spooled);
  }

  private async look(): Promise<void> {
    const { registry } = this;
    const version = await registry.version();
    if (version === this.version) return;
    const epoch = await registry.epoch();
    // NATS has lost its data. Readers that are away cannot say again what they want.
    for (const registration of epoch === this.epoch ? [] : this.lasting())
      if (!(await registry.get(keyOf(registration)))) await registry.put(registration, undefined);
    const entries = await registry.list();
    if (this.isClosed || (await registry.epoch()) !== epoch) return;
    [this.epoch, this.version, this.entries] = [epoch, version, entries];
    this.apply(entries.map(({ registration }) => registration));
    await this.save([]);
  }

  private lasting(): Registration[] {
    return this.registrations.filter(({ kind }) => kind !== 'fleeting');
  }

  private save(spooled: (readonly [string, Bytes])[]): Promise<void> {
    return this.file.save({ epoch: this.epoch, registrations: this.lasting(), spooled });
  }

  /** In one turn, so that a group's new shards begin exactly where its former ones end. */
  private apply(registrations: readonly Registration[]): void {
    const before = this.byName;
    const wishes = registrations.map((registration) => {
      const shards = allShardsOf(registration).map((shard) => ({ shard, name: topicOf(registration, shard) }));
      return { registration, shards, isKnown: shards.some(({ name }) => before.has(name)) };
    });
    const [topics, readers, refused] = [
      new Map<string, Topic>(),
      new Map<Topic, Registration[]>(),
      [] as Registration[],
    ];
    for (const { registration, shards, isKnown } of wishes.sort((a, b) => Number(b.isKnown) - Number(a.isKnown))) {
      if (!isKnown && topics.size + shards.filter(({ name }) => !topics.has(name)).length > MOST_TOPICS) {
        warnThrottled('nats-topics', `there is no room for the topics of "${registration.name}"`);
        refused.push(registration);
        continue;
      }
      for (const { name, shard } of shards) {
        const topic = topics.get(name) ?? before.get(name) ?? new Topic(name, registration, shard, this.options);
        topics.set(name, topic);
        readers.set(topic, [...(readers.get(topic) ?? []), registration]);
      }
    }
    [this.registrations, this.byName, this.refused] = [registrations, topics, refused];
    this.byChannel = new Map(
      CHANNELS.map((channel) => [channel, this.all().filter(({ spool }) => spool.subscription.channel === channel)]),
    );
    for (const [topic, own] of readers) {
      topic.serve(own);
      // New shards of a known group go on from its former ones.
      if (!before.has(topic.name) && own.every(({ former }) => former === undefined)) this.events.added(topic);
    }
    for (const topic of before.values()) if (!topics.has(topic.name)) this.events.removed(topic);
  }
}
