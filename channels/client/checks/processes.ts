import { ofKind } from '../../../lib/analysis/rules.js';
import { firstLine } from '../../../lib/protocol/bytes.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import { filledLines } from '../report.js';
import { type Check, countColor, countText, Findings, missingSection, tracked } from './check.js';

/** What `ps f` draws before a command. */
const TREE = /^[ |\\_]+/;

export const processes: Check = (given, system) => {
  const { section, headings } = system.processes;
  const text = given.report.get(section);
  if (text === undefined) return missingSection(given, system, 'procs', section);
  const rules = ofKind(given.rules, 'PROC');
  const heading = firstLine(text.replace(/^\n+/, ''));
  const commandAt = headings.map((word) => heading.indexOf(word)).find((at) => at >= 0);
  const findings = new Findings();
  const counts: [string, number][] = [];
  const lines = rules.length ? filledLines(text) : [];
  if (commandAt === undefined)
    findings.add('yellow', `Expected string ${headings[0] ?? ''} not found in ps output header`);
  else if (rules.length === 0) findings.add(given.options.clearColor, 'No process checks defined');
  else if (lines.length < 2) findings.add('yellow', `The [${section}] section lists no process`);
  else {
    const commands = lines.map((line) => line.slice(commandAt));
    const bare = commands.map((command) => command.replace(TREE, ''));
    for (const rule of rules) {
      const found = (rule.command.isPattern ? bare : commands).filter((command) => rule.command.test(command)).length;
      findings.add(
        countColor(found, rule),
        `${rule.text ?? rule.command.source} ${countText(found, rule)}`,
        rule.group,
      );
      if (rule.track !== undefined) counts.push([rule.track || 'default', found]);
    }
  }
  const listing = given.options.withoutListing.includes('procs') ? '' : escapeHtml(text);
  return [findings.status(given, 'procs', 'Processes', findings.paragraph + listing), ...tracked('proccounts', counts)];
};
