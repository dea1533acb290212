import { type Nats, unlessMissing } from '../../../lib/nats/connection.js';
import { log } from '../../../lib/process/log.js';
import { shardsOf } from '../groups.js';
import { KEPT_SEC, keyOf, type Registration, STREAM_PREFIX, topicOf, topicsOf } from './registration.js';
import type { Entry, Registry } from './registry.js';
import type { Topics } from './topics.js';

/** After a start, or after NATS was away, readers get this long to come back. */
const GRACE_MS = 30_000;
const SWEEP_EVERY_MS = 60_000;

/** The leader's removal of what nobody reads any more. */
export class Housekeeper {
  private inTouchSinceMs = Infinity;
  private sweptMs = -Infinity;
  private readonly heardMs = new Map<string, number>();
  private strays = new Set<string>();

  constructor(
    private readonly nats: Nats,
    private readonly registry: Registry,
    private readonly topics: Topics,
  ) {}

  /** This daemon does not lead, or cannot hear the readers. */
  interrupt(): void {
    this.inTouchSinceMs = Infinity;
  }

  async tidy(nowMs: number): Promise<void> {
    this.inTouchSinceMs = Math.min(this.inTouchSinceMs, nowMs);
    for (const entry of this.topics.entries) {
      if (entry.registration.former) await this.endChange(entry);
      if (this.silenceMs(entry, nowMs) > KEPT_SEC[entry.registration.kind] * 1000) {
        if (nowMs - this.inTouchSinceMs >= GRACE_MS) await this.forget(entry.registration);
      }
    }
    if (Math.abs(nowMs - this.sweptMs) >= SWEEP_EVERY_MS) await this.sweep(nowMs);
  }

  async deleteStream(topic: string): Promise<void> {
    await unlessMissing(this.nats.session.manager.streams.delete(this.nats.fullName(topic)));
  }

  private silenceMs({ registration, writtenMs }: Entry, nowMs: number): number {
    const key = keyOf(registration);
    const isAttached = topicsOf(registration).some(
      (topic) => this.topics.get(topic)?.readers.get(registration.consumer)?.isAttached,
    );
    if (isAttached) this.heardMs.set(key, nowMs);
    return nowMs - Math.max(writtenMs, this.heardMs.get(key) ?? 0);
  }

  private async endChange(entry: Entry): Promise<void> {
    const { registration } = entry;
    for (const shard of shardsOf(registration.former))
      if (!(await this.topics.get(topicOf(registration, shard))?.isDrained())) return;
    await this.registry.put({ ...registration, former: undefined }, entry);
    await this.topics.refresh();
  }

  private async forget(registration: Registration): Promise<void> {
    const { kind, name, channel } = registration;
    if (kind !== 'fleeting') log.info(`"${name}" has long been away from the ${channel} channel, and is forgotten`);
    await this.registry.remove(registration);
    await this.topics.refresh();
  }

  /** Streams and consumers without a registration. A reader makes them a moment before that, so each is spared once. */
  private async sweep(nowMs: number): Promise<void> {
    const { nats, topics } = this;
    const { streams, consumers } = nats.session.manager;
    const registrations = topics.entries.map(({ registration }) => registration);
    const wanted = new Set(registrations.flatMap(topicsOf));
    const strays = new Set<string>();
    const isStrayAgain = (name: string): boolean => {
      strays.add(name);
      return this.strays.has(name);
    };
    for await (const stream of streams.names()) {
      if (!stream.startsWith(nats.fullName(STREAM_PREFIX))) continue;
      const name = stream.slice(nats.fullName('').length);
      const readers = topics.get(name)?.readers;
      if (!readers) {
        if (!wanted.has(name) && isStrayAgain(name)) await this.deleteStream(name);
        continue;
      }
      for await (const { name: consumer } of consumers.list(stream))
        if (!readers.has(consumer) && isStrayAgain(`${name} ${consumer}`)) await consumers.delete(stream, consumer);
    }
    const keys = new Set(registrations.map(keyOf));
    for (const key of this.heardMs.keys()) if (!keys.has(key)) this.heardMs.delete(key);
    [this.strays, this.sweptMs] = [strays, nowMs];
  }
}
