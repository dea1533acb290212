import { hash } from 'node:crypto';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Request } from '../commands/request.js';

/** A message that changes the state, as this daemon took it. */
export interface Taken {
  readonly request: Request;
  /** By the wall clock. */
  readonly receivedMs: number;
  /** The host and column of an ack, whose cookie another daemon may not know. */
  readonly acked?: readonly [Bytes, Bytes] | undefined;
}

export interface Held extends Taken {
  readonly isOrder: boolean;
  /** By the clock that never jumps. */
  readonly arrivedMs: number;
}

/** A client that has two servers sends to one after the other, so the leader's word may come first by this much. */
const EARLY_MS = 500;
const ENTRY_BYTES = 200;

const sizeOf = ({ request }: Held): number => ENTRY_BYTES + request.text.length;
export const digestOf = ({ request }: Taken): string => hash('md5', request.text, 'base64url').slice(0, 12);

/**
 * The messages that this daemon has accepted, until the state in NATS is known to include them. So a standby knows
 * what only it was told, and whoever leads next can be given all that the last leader had not passed on.
 */
export class HeldMessages {
  bytes = 0;
  lostCount = 0;
  private readonly entries = new Set<Held>();
  private latest: Held | undefined;
  /** Only while it follows a leader. */
  private byDigest: Map<string, Held[]> | undefined;
  private early: { readonly atMs: number; readonly counts: Map<string, number> }[] = [];

  constructor(private readonly mostBytes: number) {}

  get size(): number {
    return this.entries.size;
  }

  /** Oldest first. */
  all(): Iterable<Held> {
    return this.entries;
  }

  expectDigests(expects: boolean): void {
    this.byDigest = expects ? new Map() : undefined;
    this.early = [];
    for (const entry of expects ? this.entries : []) this.index(entry, digestOf(entry));
  }

  add(entry: Held): void {
    if (this.byDigest) {
      const digest = digestOf(entry);
      const told = this.early.find(({ atMs, counts }) => entry.arrivedMs - atMs < EARLY_MS && counts.get(digest));
      if (told) return void told.counts.set(digest, (told.counts.get(digest) ?? 0) - 1);
      this.index(entry, digest);
    }
    this.entries.add((this.latest = entry));
    this.bytes += sizeOf(entry);
    if (this.bytes > this.mostBytes) this.makeRoom();
  }

  /** A message that was just added has been refused. Its digest would cancel a twin from a sender that has the right. */
  withdraw(request: Request): void {
    if (this.latest?.request === request) this.remove(this.latest);
  }

  /** The leader has had the messages with these digests. Each stands for one message. */
  confirm(digests: readonly string[], nowMs: number): void {
    const counts = new Map<string, number>();
    for (const digest of digests) {
      const entry = this.byDigest?.get(digest)?.[0];
      if (entry) this.remove(entry, digest);
      else counts.set(digest, (counts.get(digest) ?? 0) + 1);
    }
    this.early = [...this.early.filter(({ atMs }) => nowMs - atMs < EARLY_MS), { atMs: nowMs, counts }];
  }

  release(entries: Iterable<Held>): void {
    for (const entry of entries) this.remove(entry);
  }

  private index(entry: Held, digest: string): void {
    const twins = this.byDigest?.get(digest);
    if (twins) twins.push(entry);
    else this.byDigest?.set(digest, [entry]);
  }

  private remove(entry: Held, known?: string): void {
    if (!this.entries.delete(entry)) return;
    this.bytes -= sizeOf(entry);
    if (!this.byDigest) return;
    const digest = known ?? digestOf(entry);
    const twins = this.byDigest.get(digest) ?? [];
    twins.splice(twins.indexOf(entry), 1);
    if (twins.length === 0) this.byDigest.delete(digest);
  }

  /** Reports are sent again before long, but an ack or a disable is not. */
  private makeRoom(): void {
    for (const sparesOrders of [true, false]) {
      for (const entry of this.entries) {
        if (this.bytes <= 0.9 * this.mostBytes) return;
        if (sparesOrders && entry.isOrder) continue;
        this.remove(entry);
        this.lostCount++;
      }
    }
  }
}
