import { bigboardVersion } from '../../lib/process/installation.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { escapeHtml } from '../../lib/protocol/escape.js';
import type { Lane } from './lane.js';
import type { Relay } from './relay.js';

const EVERY_MS = 300_000;
/** Two reports may be missed before the column turns purple. */
const LIFETIME_MINUTES = 11;
const RECENT_MS = 600_000;

/** What the proxy has seen of its clients since it started. */
export interface Intake {
  connections: number;
  combos: number;
  statuses: number;
  others: number;
  unread: number;
  peakConnections: number;
  peakBytes: number;
}

const figure = (label: string, value: number | string): string => `${label.padEnd(25)}: ${String(value).padStart(10)}`;
const kilobytes = (bytes: number): number => Math.ceil(bytes / 1024);

/** The proxy's column: every five minutes, and at once when its troubles change. Scripts and graphs read its labels. */
export class ProxyStatus {
  private readonly version = bigboardVersion();
  private last = { atMs: -Infinity, troubles: '', connections: 0, waitedMs: 0, timed: 0 };
  private readonly losses = new Map<Lane, { count: number; atMs: number }>();

  constructor(
    private readonly target: string,
    private readonly relay: Pick<Relay, 'lanes' | 'refused'>,
    private readonly intake: Intake,
    private readonly startedMs: number,
  ) {}

  messageIfDue(nowMs: number): Bytes | undefined {
    const troubles = this.relay.lanes.flatMap((lane) => this.troublesOf(lane, nowMs));
    if (Math.abs(nowMs - this.last.atMs) < EVERY_MS && troubles.join() === this.last.troubles) return undefined;
    const upSec = Math.max(0, Math.floor((nowMs - this.startedMs) / 1000));
    const uptime = `${Math.floor(upSec / 86_400)} days, ${new Date(upSec * 1000).toISOString().slice(11, 19)}`;
    const lines = [
      `status+${LIFETIME_MINUTES} ${this.target} ${troubles.length ? 'yellow' : 'green'} Proxy up ${uptime}`,
      ...troubles.map((trouble) => `&yellow ${escapeHtml(trouble)}`),
      '',
      `xymonproxy of Bigboard ${this.version}`,
      '',
      ...this.figures(nowMs),
    ];
    const [waitedMs, timed] = [this.total('waitedMs'), this.total('timed')];
    this.last = { atMs: nowMs, troubles: troubles.join(), connections: this.intake.connections, waitedMs, timed };
    return encodeText(`${lines.join('\n')}\n`);
  }

  private troublesOf(lane: Lane, nowMs: number): string[] {
    const { name, spool, fault } = lane;
    if (spool.lost > (this.losses.get(lane)?.count ?? 0)) this.losses.set(lane, { count: spool.lost, atMs: nowMs });
    const hasLost = nowMs - (this.losses.get(lane)?.atMs ?? -Infinity) < RECENT_MS;
    return [
      ...(fault === undefined ? [] : [`${name} is away.`]),
      ...(hasLost ? [`Messages for ${name} were dropped; the log says why.`] : []),
      ...(spool.isInMemory ? [`The spool of ${name} cannot be written.`] : []),
    ];
  }

  private total(name: keyof Lane['counts']): number {
    return this.relay.lanes.reduce((sum, { counts }) => sum + counts[name], 0);
  }

  private figures(nowMs: number): string[] {
    const { intake, last } = this;
    const periodSec = Math.max(1, (nowMs - Math.max(this.startedMs, last.atMs)) / 1000);
    const rate = Math.round((intake.connections - last.connections) / periodSec);
    const waitSec = (this.total('waitedMs') - last.waitedMs) / Math.max(1, this.total('timed') - last.timed) / 1000;
    return [
      `${figure('Incoming messages', intake.connections)} (${rate} msgs/second)`,
      figure('Outbound messages', this.total('sent')),
      '',
      'Incoming message distribution',
      figure('- Combo messages', intake.combos),
      figure('- Status messages', intake.statuses),
      figure('  Messages merged', this.total('merged')),
      figure('  Resulting combos', this.total('combos')),
      figure('- Other messages', intake.others),
      figure('- Refused', this.relay.refused),
      '',
      'Proxy resources',
      figure('- Connection table size', intake.peakConnections),
      `${figure('- Buffer space', kilobytes(intake.peakBytes))} kByte`,
      '',
      'Timeout/failure details',
      figure('- talking to client', intake.unread),
      figure('- connecting to server', this.total('unreached')),
      figure('- sending to server', this.total('failed')),
      figure('- recovered', this.total('recovered')),
      figure('- reading from server', this.total('unanswered')),
      '',
      figure('Average queue time', waitSec.toFixed(3)),
      '',
      'Servers',
      ...this.relay.lanes.map(({ name, spool, fault }) =>
        escapeHtml(
          `- ${name}: ${spool.count} waiting (${kilobytes(spool.bytes)} kB), ${spool.lost} dropped; ${fault ?? 'up'}`,
        ),
      ),
    ];
  }
}
