import type { Nats } from '../../../lib/nats/connection.js';

const SILENT_AFTER_MS = 10_000;
const MISSED_FOR_MS = 3_600_000;
const MOST_PEERS = 16;

/** The site's other daemons. A standby greets all the time, and whoever holds the lease counts too. */
export class Peers {
  private readonly heardMs = new Map<string, number>();

  constructor(private readonly nats: Nats) {
    nats.onConnection((core) => {
      core.subscribe(nats.subject('standby'), {
        callback: (error, message) => (error ? undefined : this.hear(message.string())),
      });
    });
  }

  greet(): void {
    if (!this.nats.fault) this.nats.session.core.publish(this.nats.subject('standby'), this.nats.node);
  }

  hear(node: string): void {
    if (node === this.nats.node || !/^[\w-]{1,100}$/.test(node)) return;
    for (const [other, atMs] of this.heardMs) if (performance.now() - atMs > MISSED_FOR_MS) this.heardMs.delete(other);
    if (this.heardMs.has(node) || this.heardMs.size < MOST_PEERS) this.heardMs.set(node, performance.now());
  }

  present(): string[] {
    return this.silentFor(0, SILENT_AFTER_MS);
  }

  missed(): string[] {
    return this.silentFor(SILENT_AFTER_MS, MISSED_FOR_MS);
  }

  private silentFor(leastMs: number, mostMs: number): string[] {
    const nowMs = performance.now();
    return [...this.heardMs].flatMap(([node, atMs]) => (nowMs - atMs >= leastMs && nowMs - atMs < mostMs ? node : []));
  }
}
