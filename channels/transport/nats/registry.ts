import { randomUUID } from 'node:crypto';
import type { KV } from '@nats-io/kv';
import type { Nats } from '../../../lib/nats/connection.js';
import { errorText } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { keyOf, type Registration, toRegistration } from './registration.js';

const BUCKET = 'topics';
const EPOCH_KEY = 'epoch';
const MOST_REGISTRATIONS = 1024;

export interface Entry {
  readonly registration: Registration;
  readonly revision: number;
  readonly writtenMs: number;
}

/** The registrations, in NATS's key-value store. Any call fails while NATS is away. */
export class Registry {
  private bucket: KV | undefined;

  constructor(private readonly nats: Nats) {}

  /** Changes whenever the list does. It is cheap to ask, and unlike a watch cannot go stale unnoticed. */
  version(): Promise<string> {
    return this.use(async () => {
      const { created, state } = await this.nats.session.manager.streams.info(this.stream);
      return `${created} ${state.last_seq} ${state.messages}`;
    });
  }

  /** Changes only when NATS has lost its data, which tells that from the removal of every reader. */
  epoch(): Promise<string> {
    return this.use(async (bucket) => {
      const found = await bucket.get(EPOCH_KEY);
      const epoch = found?.string() ?? randomUUID();
      if (!found) await bucket.create(EPOCH_KEY, epoch);
      return epoch;
    });
  }

  async list(): Promise<Entry[]> {
    const { state } = await this.use(() =>
      this.nats.session.manager.streams.info(this.stream, { subjects_filter: this.subjectOf('*.*') }),
    );
    const keys = Object.keys(state.subjects ?? {}).map((subject) => subject.slice(this.subjectOf('').length));
    if (keys.length > MOST_REGISTRATIONS)
      warnThrottled('nats-registry', `only ${MOST_REGISTRATIONS} of the ${keys.length} registered readers are served`);
    const entries = await Promise.all(keys.slice(0, MOST_REGISTRATIONS).map((key) => this.get(key)));
    return entries.filter((entry) => entry !== undefined);
  }

  async get(key: string): Promise<Entry | undefined> {
    const found = await this.use((bucket) => bucket.get(key));
    if (!found?.length) return undefined;
    try {
      return {
        registration: toRegistration(found.json()),
        revision: found.revision,
        writtenMs: found.created.getTime(),
      };
    } catch (error) {
      warnThrottled('nats-registry', `cannot use the registration ${key}: ${errorText(error)}`);
      return undefined;
    }
  }

  /** Fails if another has written it since `before` was read. */
  async put(registration: Registration, before: Entry | undefined): Promise<void> {
    const [key, value] = [keyOf(registration), JSON.stringify(registration)];
    await this.use((bucket) => (before ? bucket.update(key, value, before.revision) : bucket.create(key, value)));
  }

  /** A delete would leave a marker for ever. */
  async remove(registration: Registration): Promise<void> {
    await this.nats.session.manager.streams.purge(this.stream, { filter: this.subjectOf(keyOf(registration)) });
  }

  private get stream(): string {
    return `KV_${this.nats.fullName(BUCKET)}`;
  }

  private subjectOf(key: string): string {
    return `$KV.${this.nats.fullName(BUCKET)}.${key}`;
  }

  private async use<Answer>(request: (bucket: KV) => Promise<Answer>): Promise<Answer> {
    try {
      if (this.nats.fault) throw new Error(this.nats.fault);
      return await request((this.bucket ??= await this.nats.bucket(BUCKET)));
    } catch (error) {
      this.bucket = undefined;
      throw error;
    }
  }
}
