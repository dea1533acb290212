import { readRole, type Role } from '../../../lib/nats/role.js';
import { log } from '../../../lib/process/log.js';
import type { Exchange } from './exchange.js';
import type { Ledger } from './ledger.js';

/** The longest that a worker which comes into charge waits to read what the last one sent. */
const BRIEFING_MS = 2000;
/** After such a pause of its own, another may have led meanwhile. */
const STALL_MS = 3000;
/** An election in NATS is not worth a colour. */
const FAULT_SHOWN_AFTER_MS = 15_000;

/** `waits`: it is not known yet, or the worker is about to be in charge. */
export type Stance = 'acts' | 'waits' | 'stands by';

/** Whether it is this worker's turn to alert, in a home whose daemon may have a standby or be one. */
export class Duty {
  role: Role = 'joining';
  private stance: Stance = 'waits';
  private lookedMs = performance.now();
  private briefedByMs = 0;
  private soundMs = performance.now();

  constructor(
    readonly ledger: Ledger,
    readonly exchange: Exchange,
    private readonly onCharge: () => void,
  ) {}

  /** Reads the role afresh. */
  look(): Stance {
    const { exchange, stance: before } = this;
    const [role, nowMs] = [readRole() ?? 'alone', performance.now()];
    const hasStalled = nowMs - this.lookedMs > STALL_MS;
    const wasInCharge = !hasStalled && (this.role === 'leader' || this.role === 'alone');
    if (role !== this.role || hasStalled) exchange.beginAgain();
    if (!wasInCharge) this.briefedByMs = nowMs + BRIEFING_MS;
    if (role === 'alone' || exchange.hasCaughtUp) this.briefedByMs = 0;
    if (!exchange.fault) this.soundMs = nowMs;
    [this.role, this.lookedMs] = [role, nowMs];
    this.stance = role === 'standby' ? 'stands by' : role === 'joining' || nowMs < this.briefedByMs ? 'waits' : 'acts';
    if (this.stance === before) return before;
    if (this.stance !== 'waits') log.info(this.stance === 'acts' ? 'in charge of the alerts' : 'standing by');
    if (this.stance === 'acts') this.onCharge();
    return this.stance;
  }

  /** For the `alerts` column. */
  troubles(): string[] {
    const { exchange, ledger } = this;
    const isLasting = performance.now() - this.soundMs > FAULT_SHOWN_AFTER_MS;
    return [
      isLasting && `The state of the alerts is not shared, so a takeover would repeat some: ${exchange.fault ?? ''}`,
      ledger.lostEvents > 0 && `${ledger.lostEvents} notifications found no room to wait for the other event record`,
      exchange.missedBatches > 0 &&
        `${exchange.missedBatches} batches of notifications left NATS before they were read`,
    ].filter((line) => typeof line === 'string');
  }
}
