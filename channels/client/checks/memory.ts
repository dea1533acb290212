import { BUILT_IN, ofKind } from '../../../lib/analysis/rules.js';
import { type Check, colorAbove, Findings, missingSection } from './check.js';

const HEADING = '   Memory                  Used       Total  Percentage\n';
const ROWS = [
  ['physical', 'MEMPHYS', 'Real/Physical'],
  ['actual', 'MEMACT', 'Actual/Virtual'],
  ['swap', 'MEMSWAP', 'Swap/Page'],
] as const;

const cell = (value: number): string => String(value).padStart(11);

export const memory: Check = (given, system) => {
  const { report, rules, date } = given;
  const { section } = system.memory;
  const text = report.get(section);
  if (text === undefined) return missingSection(given, system, 'memory', section);
  const figures = system.memory.read(text, report);
  const findings = new Findings();
  let fault: string | undefined;
  for (const [key, kind, label] of ROWS) {
    const { used, total } = figures[key] ?? {};
    if (used === undefined || total === undefined) continue;
    const percent = total > 0 ? Math.trunc((100 * used) / total) : 0;
    const amounts = `${label.padEnd(16)}${cell(used)}M${cell(total)}M`;
    if (!Number.isFinite(used + total)) {
      // Not by its label, which the graphs would take for a row of figures.
      findings.add('yellow', `Cannot read the ${key} memory figures in the report`);
      fault = 'detection FAILED';
    } else if (used < 0 && key === 'physical') {
      findings.add('clear', 'More memory is free than there is, as in a capped zone, so its use is unknown');
    } else if (used < 0 || (percent > 100 && key !== 'actual')) {
      findings.add('yellow', `${amounts}${cell(0)}% - invalid data`);
      fault ??= 'invalid data when parsing';
    } else findings.add(colorAbove(percent, ofKind(rules, kind)[0] ?? BUILT_IN[kind]), `${amounts}${cell(percent)}%`);
  }
  if (figures.physical.total === 0) {
    findings.raise('yellow');
    fault = 'detection FAILED';
  }
  const { color } = findings;
  const verdict = fault ?? (color === 'red' ? 'CRITICAL' : color === 'yellow' ? 'low' : 'OK');
  return [{ column: 'memory', color, text: `${date} - Memory ${verdict}\n${HEADING}${findings.text}` }];
};
