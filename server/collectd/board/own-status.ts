import { type Diagnostic, formatDiagnostic } from '../../../lib/config/diagnostics.js';
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import type { Troubles } from '../troubles.js';

const MOST_DIAGNOSTICS = 50;

export interface Health {
  readonly figures: Readonly<Record<string, number>>;
  readonly troubles: ReturnType<Troubles['list']>;
  readonly diagnostics: readonly Diagnostic[];
}

const shown = (text: string): Bytes => escapeHtml(encodeText(text.replace(/[\s\p{Cc}]/gu, ' ')));

/** The `collectd` column of the server itself. */
export function ownStatus(host: Bytes, { figures, troubles, diagnostics }: Health): Bytes {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const findings = [
    ...troubles
      .filter(({ isRecent }) => isRecent)
      .map(({ count, kind, latest }) => `${count} ${kind} (latest: ${latest})`),
    ...errors.slice(0, MOST_DIAGNOSTICS).map(formatDiagnostic),
  ];
  const remarks = [
    ...troubles.filter(({ isRecent }) => !isRecent).map(({ count, kind }) => `${count} ${kind}, but none lately`),
    ...diagnostics
      .filter(({ severity }) => severity === 'warning')
      .slice(0, MOST_DIAGNOSTICS)
      .map(formatDiagnostic),
  ];
  const parts = [
    `status ${host}.collectd ${findings.length ? 'yellow' : 'green'} The receiver of collectd's values`,
    findings.map((line) => `&yellow ${shown(line)}`).join('\n'),
    Object.entries(figures)
      .map(([label, value]) => `${label.padEnd(28)}: ${String(value).padStart(12)}`)
      .join('\n'),
    remarks.map((line) => `&clear ${shown(line)}`).join('\n'),
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}
