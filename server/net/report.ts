// What xymonnet says about its own run.
import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { bigboardVersion } from '../../lib/process/installation.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { escapeHtml } from '../../lib/protocol/escape.js';
import { ctime } from '../../lib/time/ctime.js';
import type { Plans } from './site.js';
import { isPinged, type Survey } from './survey.js';

const MOST_LISTED = 50;

export class Timing {
  private readonly phases: (readonly [name: string, atMs: number])[] = [];

  get seconds(): number {
    return performance.now() / 1000;
  }

  mark(name: string): void {
    this.phases.push([name, performance.now()]);
  }

  /** The graph of the run time reads the last line. */
  table(): string {
    const row = (name: string, seconds: number): string => `${name.padEnd(30)}${seconds.toFixed(6).padStart(14)}\n`;
    const rows = this.phases.map(([name, atMs], index) =>
      row(name, (atMs - (this.phases[index - 1]?.[1] ?? 0)) / 1000),
    );
    return `TIME SPENT\n${rows.join('')}${row('TIME TOTAL', this.seconds)}`;
  }
}

export function failedLookups({ lookups }: Survey): string[] {
  return [...lookups].flatMap(([name, { fault }]) => (fault === undefined ? [] : `Cannot resolve ${name}: ${fault}`));
}

export function hugeReplies({ hosts }: Survey, mostBytes: number): string[] {
  return [...hosts.values()].flatMap(({ plan, outcomes }) =>
    [...outcomes].flatMap(([test, { bytesRead = 0 }]) => {
      const name = test.kind === 'web' ? test.address.shown : 'name' in test ? test.name : test.shown;
      return bytesRead > mostBytes
        ? decodeText(`Huge response: ${bytesRead} bytes from ${plan.host.name} for ${name}`)
        : [];
    }),
  );
}

/** From the colour word on. `troubles` and faults of the configuration make it yellow, and `remarks` do not. */
export function runStatus(
  plans: Plans,
  survey: Survey,
  messages: number,
  troubles: readonly string[],
  remarks: readonly string[],
  timing: Timing,
): Bytes {
  const faults = [...troubles, ...plans.diagnostics.map(formatDiagnostic)];
  const tests = plans.reported.flatMap((plan) => plan.tests);
  const pinged = plans.reported.filter(isPinged).length;
  const figures = {
    'Hosts total': plans.reported.length,
    'Hosts with no tests': plans.reported.filter((plan) => !plan.ping && plan.tests.length === 0).length,
    'Total test count': tests.length + pinged,
    'Ping tests': pinged,
    'HTTP tests': tests.filter(({ kind }) => kind === 'web').length,
    'Status messages': messages,
    'Names looked up': survey.lookups.size,
    'Failed lookups': failedLookups(survey).length,
  };
  const listed = (mark: string, lines: readonly string[]): string =>
    lines
      .slice(0, MOST_LISTED)
      .map((line) => `${mark}${escapeHtml(line)}\n`)
      .join('') + (lines.length > MOST_LISTED ? `and ${lines.length - MOST_LISTED} more\n` : '');
  const counts = Object.entries(figures).map(
    ([label, count]) => ` ${label.padEnd(22)}: ${String(count).padStart(8)}\n`,
  );
  const parts = [
    listed('&yellow ', faults),
    `Bigboard ${bigboardVersion()}\n${counts.join('')}`,
    listed('', remarks),
    timing.table(),
  ];
  return encodeText(
    `${faults.length ? 'yellow' : 'green'} ${ctime(Date.now() / 1000)}\n\n${parts.filter(Boolean).join('\n')}`,
  );
}
