import { type Diagnostic, formatDiagnostic } from '../../lib/config/diagnostics.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import type { Color } from '../../lib/protocol/colors.js';
import { escapeHtml } from '../../lib/protocol/escape.js';
import { nameOf } from './methods/index.js';
import type { Blockage, Letter } from './outbox.js';

const LATE_MS = 300_000;
const LOSS_SHOWN_MS = 3_600_000;
const MOST_LISTED = 20;

export interface Figures {
  readonly letters: readonly Letter[];
  readonly blockages: readonly Blockage[];
  readonly openAlerts: number;
  readonly hasRules: boolean;
  readonly storeFault: string | undefined;
  readonly diagnostics: readonly Diagnostic[];
  readonly standsBy?: boolean;
  readonly sharingTroubles?: readonly string[];
}

/** How delivery is going, for the server's `alerts` column. */
export class Health {
  delivered = 0;
  givenUp = 0;
  private losses: { line: Bytes; atMs: number }[] = [];

  noteLoss(line: Bytes, nowMs: number): void {
    this.losses = [...this.losses, { line, atMs: nowMs }].slice(-MOST_LISTED);
  }

  /** `findings` change only when something worth a new status has happened. */
  status(
    { letters, blockages, openAlerts, hasRules, storeFault, diagnostics, standsBy, sharingTroubles = [] }: Figures,
    nowMs: number,
  ): { findings: Bytes; text: Bytes } {
    // The letters of a standby are the leader's to deliver.
    const failing = (standsBy ? [] : blockages)
      .slice(0, MOST_LISTED)
      .flatMap(({ letters: [first], fault }) => (first ? [[nameOf(first.destination), fault] as const] : []));
    const isLate = !standsBy && letters.some(({ dueMs }) => nowMs - dueMs > LATE_MS);
    const red = [
      ...failing.map(([name, fault]) => `Cannot reach ${name}, and goes on trying: ${encodeText(fault)}`),
      ...this.losses.filter(({ atMs }) => Math.abs(nowMs - atMs) < LOSS_SHOWN_MS).map(({ line }) => line),
      ...(storeFault === undefined ? [] : [encodeText(storeFault)]),
    ];
    const yellow = diagnostics.slice(0, MOST_LISTED).map((each) => encodeText(formatDiagnostic(each)));
    if (isLate) yellow.unshift('Messages have waited for over five minutes; DIGEST would send them as one');
    const warning = isLate
      ? 'Alerts are late'
      : yellow.length
        ? 'The alert rules have faults'
        : 'Alerts are not shared';
    yellow.push(...sharingTroubles.map(encodeText));
    const [color, headline]: [Color, string] = red.length
      ? ['red', 'Alerts are not getting through']
      : yellow.length
        ? ['yellow', warning]
        : hasRules
          ? ['green', 'Alerts are getting through']
          : ['clear', 'Nobody is alerted, since alerts.cfg has no rule'];
    const lines = [
      ...red.map((line) => `&red ${escapeHtml(line)}\n`),
      ...yellow.map((line) => `&yellow ${escapeHtml(line)}\n`),
    ];
    const findings = `${color} ${standsBy ? 'Standing by: the leader sends the alerts' : headline}\n${lines.join('')}`;
    const counts = {
      'Open alerts': openAlerts,
      'Messages waiting': letters.length,
      'Messages delivered': this.delivered,
      'Messages given up': this.givenUp,
    };
    return {
      findings,
      text: `${findings}\n${Object.entries(counts)
        .map(([label, count]) => `${label.padEnd(19)}: ${count}\n`)
        .join('')}`,
    };
  }
}
