import { ofKind, type Rule } from '../../../lib/analysis/rules.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { isEmpty, rowsOf } from '../report.js';
import { type Check, Findings, missingSection } from './check.js';

/** One service that is as wanted satisfies a rule. */
function judge(rule: Rule<'SVC'>, rows: readonly Bytes[][], findings: Findings): void {
  const wanted = `want ${rule.status?.source ?? 'Any'}/${rule.startup?.source ?? 'Any'}`;
  const named = rows.filter(([name = '']) => rule.name.test(name));
  const passing = named.findLast(
    ([, startup = '', status = '']) => (rule.status?.test(status) ?? true) && (rule.startup?.test(startup) ?? true),
  );
  const [name, startup = '', status = ''] = passing ?? named.at(-1) ?? [];
  const found = name === undefined ? `${rule.name.source}: No matching service` : `${name} is ${status}/${startup}`;
  findings.add(passing ? 'green' : rule.color, `${found} - ${wanted}`, rule.group);
}

export const services: Check = (given, system) => {
  const { report, options } = given;
  const rules = ofKind(given.rules, 'SVC');
  const text = report.get('svcs');
  if (text === undefined) return rules.length ? missingSection(given, system, 'svcs', 'svcs') : [];
  const findings = new Findings();
  const rows = rowsOf(text).filter(([, startup]) => startup !== 'StartupType');
  if (rules.length === 0) Object.assign(findings, { color: options.clearColor, text: 'No Services checks defined\n' });
  else if (rows.length === 0) findings.add('yellow', 'The [svcs] section lists no service');
  else for (const rule of rules) judge(rule, rows, findings);
  const restarts = report.get('svcautorestart') ?? '';
  if (!isEmpty(restarts)) findings.raise('yellow');
  const body = `${findings.paragraph}${isEmpty(restarts) ? '' : `${restarts}\n\n`}${text}`;
  return [findings.status(given, 'svcs', 'Services', body, 'OK')];
};
