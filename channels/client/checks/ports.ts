import { ofKind, type Rule } from '../../../lib/analysis/rules.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { rowsOf } from '../report.js';
import type { System } from '../systems.js';
import { type Check, countColor, countText, Findings, missingSection, tracked } from './check.js';

function matches({ fields }: Rule<'PORT'>, cells: readonly Bytes[], columns: System['ports']): boolean {
  return (['local', 'remote', 'state'] as const).every((field) => {
    // UDP sockets have no state.
    const value = cells[columns[field]] ?? '';
    return (fields[field]?.test(value) ?? true) && !fields[`ex${field}`]?.test(value);
  });
}

function nameOf({ text, fields }: Rule<'PORT'>): Bytes {
  return text ?? [...Object.entries(fields).map(([key, { source }]) => `${key}=${source}`), ':'].join(' ');
}

export const ports: Check = (given, system) => {
  const { report, options } = given;
  const rules = ofKind(given.rules, 'PORT');
  const text = report.get('ports');
  if (text === undefined) return rules.length ? missingSection(given, system, 'ports', 'ports') : [];
  if (rules.length === 0 && options.omittedWhenClear.includes('ports')) return [];
  const findings = new Findings();
  const counts: [string, number][] = [];
  const rows = rules.length ? rowsOf(text) : [];
  if (rules.length === 0) Object.assign(findings, { color: options.clearColor, text: 'No port checks defined\n' });
  else if (rows.length === 0) findings.add('yellow', 'The [ports] section is empty: the client may lack netstat');
  else {
    const sockets = rows.filter(
      (cells) => /[.:]/.test(cells[system.ports.remote] ?? '') || cells.length > system.ports.state,
    );
    for (const rule of rules) {
      const found = sockets.filter((cells) => matches(rule, cells, system.ports)).length;
      findings.add(countColor(found, rule), `${nameOf(rule)} ${countText(found, rule)}`, rule.group);
      if (rule.track !== undefined) counts.push([rule.track || 'default', found]);
    }
  }
  const listing = options.withoutListing.includes('ports') ? '' : text;
  return [findings.status(given, 'ports', 'Ports', findings.paragraph + listing), ...tracked('portcounts', counts)];
};
