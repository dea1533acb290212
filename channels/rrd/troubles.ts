import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { escapeHtml } from '../../lib/protocol/escape.js';
import { STORAGE_TROUBLES } from '../../lib/rrd/cache/troubles.js';

const KINDS = {
  ...STORAGE_TROUBLES,
  moving: 'attempts to bring RRD files to their shard failed, and are made again',
  requests: 'requests for RRD files were turned away',
  script: 'runs of the --extra-script failed',
  processor: 'lines did not reach the --processor',
};

const RECENT_MS = 600_000;
const QUIET_MS = 5000;
const REPEAT_MS = 120_000;

/** What went wrong lately, for the log and for the server's own column. */
export class Troubles {
  private readonly counts = new Map<keyof typeof KINDS, { count: number; atMs: number; latest: string }>();
  private toldAtMs = -Infinity;

  note(kind: keyof typeof KINDS, message: string, count = 1, nowMs = performance.now()): void {
    warnThrottled(`rrd-${kind}`, message);
    this.counts.set(kind, { count: count + (this.counts.get(kind)?.count ?? 0), atMs: nowMs, latest: message });
  }

  /** A line, when there is news or the last one is about to run out. */
  due(nowMs: number): Bytes | undefined {
    const recent = [...this.counts].filter(([, { atMs }]) => nowMs - atMs < RECENT_MS);
    const hasNews = recent.some(([, { atMs }]) => atMs > this.toldAtMs);
    if (recent.length === 0 || nowMs - this.toldAtMs < (hasNews ? QUIET_MS : REPEAT_MS)) return undefined;
    this.toldAtMs = nowMs;
    const line = recent.map(([kind, { count, latest }]) => `${count} ${KINDS[kind]} (latest: ${latest}).`).join(' ');
    return escapeHtml(encodeText(line.replace(/\s/g, ' ')));
  }
}
