import { ofKind, type Rule } from '../../../lib/analysis/rules.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import { filledLines } from '../report.js';
import { type Case, Findings, inBlocks, type Outcome, sectionLink, tracked } from './check.js';

const VERDICTS = [
  ['red', 'CRITICAL'],
  ['yellow', 'WARNING'],
] as const;
const TITLES: Record<string, string> = { red: '&red Critical entries', yellow: '&yellow Warnings' };

/** For clients that judge their logs themselves, in a plain `[msgs]`, or send none. */
function passedThrough({ report, date, options }: Case): Outcome[] {
  const text = report.get('msgs');
  const marked = VERDICTS.find(([color]) => text?.includes(`&${color}`));
  const isClear = !marked && (text === undefined || text.includes('&clear'));
  if (isClear && options.omittedWhenClear.includes('msgs')) return [];
  const [color, verdict] = isClear
    ? [options.clearColor, 'No log data available']
    : (marked ?? ['green' as const, 'All logs OK']);
  const body = text ?? 'The client did not report any logfile data\n';
  return [{ column: 'msgs', color, text: `System logs at ${date} : ${verdict}\n${body}` }];
}

function judgeLog(rules: readonly Rule<'LOG'>[], text: Bytes, all: Findings): Findings {
  const findings = new Findings();
  const lines = rules.length ? filledLines(text) : [];
  for (const { wanted, ignored, color, group, isOptional } of rules) {
    if (text.startsWith('Cannot open logfile ')) {
      if (isOptional) continue;
      findings.add('yellow', 'Logfile not accessible ');
      all.raise('yellow', group);
      continue;
    }
    for (const line of lines.filter((each) => wanted.test(each) && !ignored?.test(each))) {
      findings.add(color, escapeHtml(line));
      all.raise(color, group);
    }
  }
  return findings;
}

export function logs(given: Case): Outcome[] {
  const sections = given.report.about('msgs');
  if (sections.length === 0) return passedThrough(given);
  const rules = ofKind(given.rules, 'LOG');
  const all = new Findings();
  const entries = sections.map(({ name, subject, text }) => {
    const link = sectionLink(given, name, subject);
    const own = rules.filter((rule) => rule.name.test(subject));
    const { color, text: found } = judgeLog(own, text, all);
    const full = `\nFull log ${link}\n${escapeHtml(text)}`;
    return { color, text: `\n${TITLES[color] ?? 'No entries'} in ${link}\n${found}`, full };
  });
  return [all.status(given, 'msgs', 'System logs', inBlocks(entries) + entries.map(({ full }) => full).join(''))];
}

/** The numbers of matching lines that a client has counted in its logs. */
export function lineCounts({ report }: Case): Outcome[] {
  return ['linecount', 'deltacount'].flatMap((kind) => {
    const rows = report.about(kind).flatMap(({ subject, text }) =>
      filledLines(text).flatMap((line) => {
        const [, key, count] = /^([^:]+):[ \t]*(\d+)/.exec(line) ?? [];
        return key && count ? [[`${subject}#${key}`, count] as const] : [];
      }),
    );
    return tracked(`${kind}s`, rows);
  });
}
