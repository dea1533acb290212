import { randomUUID } from 'node:crypto';
import type { KV } from '@nats-io/kv';
import { type Nats, within } from '../../../lib/nats/connection.js';

/** A leader counts itself one for this long after it asked for a renewal. */
export const VALID_MS = 4000;
/** Others wait longer, so that it has stepped down by then. */
const EXPIRED_MS = 6000;
/** After NATS has been away, the leader gets this long to renew. */
const FAIR_CHANCE_MS = 2500;
const RENEW_MS = 900;
const ANSWER_MS = 1000;
const KEY = 'leader';

export interface Holder {
  readonly node: string;
  /** Tells a process from an earlier one of the same node. */
  readonly run: string;
  /** Rises with each new holder. */
  readonly term: number;
  readonly hasLeft?: boolean;
}

/** `held`: another has renewed or taken it since the last look. `quiet`: it has not, but still may. */
export type Standing = 'ours' | 'free' | 'held' | 'quiet';

/** What one process makes of its looks at the lease. It goes by its own clock only, so clocks need not agree. */
export class LeaseWatch {
  private revision: number | undefined;
  private changedMs = 0;
  private readableSinceMs = Infinity;

  constructor(private readonly self: Pick<Holder, 'node' | 'run'>) {}

  look(holder: Holder | undefined, revision: number, nowMs: number): Standing {
    const [isFirst, hasChanged] = [this.revision === undefined, revision !== this.revision];
    this.revision = revision;
    this.readableSinceMs = Math.min(this.readableSinceMs, nowMs);
    if (hasChanged) this.changedMs = nowMs;
    if (holder?.run === this.self.run) return 'ours';
    // No two daemons run in one home, so a lease in our name is that of our own last run.
    if (!holder || holder.hasLeft || (isFirst && holder.node === this.self.node)) return 'free';
    if (nowMs - this.changedMs >= EXPIRED_MS && nowMs - this.readableSinceMs >= FAIR_CHANCE_MS) return 'free';
    // At first sight it may be a dead leader's, for which a daemon must not give up a newer state.
    return hasChanged && !isFirst ? 'held' : 'quiet';
  }

  /** A look has failed, or this process has stood still. */
  interrupt(): void {
    this.readableSinceMs = Infinity;
  }
}

/** The right to lead: one key in NATS, which is only ever replaced by whoever has seen its latest revision. */
export class Lease {
  holder: Holder | undefined;
  readonly watch: LeaseWatch;
  private readonly self: Pick<Holder, 'node' | 'run'>;
  private bucket: KV | undefined;
  private revision = 0;
  private askedMs = -Infinity;

  constructor(private readonly nats: Nats) {
    this.self = { node: nats.node, run: randomUUID() };
    this.watch = new LeaseWatch(this.self);
  }

  get isValid(): boolean {
    return performance.now() - this.askedMs < VALID_MS;
  }

  async look(): Promise<Standing> {
    const entry = await this.ask((bucket) => bucket.get(KEY));
    this.revision = entry?.revision ?? 0;
    this.holder = entry?.length ? entry.json<Holder>() : undefined;
    const standing = this.watch.look(this.holder, this.revision, performance.now());
    if (standing !== 'ours') this.askedMs = -Infinity;
    return standing;
  }

  /** Takes or renews it. Throws if another has been quicker. */
  async claim(): Promise<void> {
    const nowMs = performance.now();
    if (nowMs - this.askedMs < RENEW_MS) return;
    const last = this.holder;
    // The time keeps the terms rising even if NATS has lost its data.
    const term = last?.run === this.self.run ? last.term : Math.max(Date.now(), (last?.term ?? 0) + 1);
    await this.write({ ...this.self, term });
    this.askedMs = nowMs;
  }

  /** Spares the standby the wait. */
  async release(): Promise<void> {
    this.askedMs = -Infinity;
    if (this.holder?.run === this.self.run) await this.write({ ...this.holder, hasLeft: true });
  }

  private async write(holder: Holder): Promise<void> {
    this.revision = await this.ask((bucket) => bucket.put(KEY, JSON.stringify(holder), { previousSeq: this.revision }));
    this.holder = holder;
  }

  private async ask<Answer>(request: (bucket: KV) => Promise<Answer>): Promise<Answer> {
    try {
      if (this.nats.fault) throw new Error(this.nats.fault);
      this.bucket ??= await within(ANSWER_MS, this.nats.bucket('lease'));
      return await within(ANSWER_MS, request(this.bucket));
    } catch (error) {
      this.bucket = undefined;
      this.watch.interrupt();
      throw error;
    }
  }
}
