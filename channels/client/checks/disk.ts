import { BUILT_IN, ofKind, type Rule, type SpaceLimit } from '../../../lib/analysis/rules.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import { isEmpty } from '../report.js';
import { type Filesystem, readSpaceTable } from '../space-table.js';
import type { SpaceTable } from '../systems.js';
import { type Case, type Check, countColor, countText, Findings, missingSection, type Status } from './check.js';

type Kind = 'DISK' | 'INODE';
const LEVELS = [
  ['panic', 'red', 'PANIC'],
  ['warn', 'yellow', 'WARNING'],
] as const;

/** Xymon sees only the first word of a name, so rules may have been written for that. */
export function isAbout({ name }: Rule<Kind>, mount: Bytes): boolean {
  return name.test(mount) || (/[ \t]/.test(mount) && name.test(mount.replace(/[ \t].*/s, '')));
}

function excess({ percent, free }: Filesystem, { amount, isFree }: SpaceLimit, level: string): string | undefined {
  if (isFree ? !(free <= amount) : !(percent >= amount)) return undefined;
  const [now, limit] = isFree ? [`${free} units free`, `${amount} units`] : [`${percent}% used`, `${amount}%`];
  return `(${now}) has reached the ${level} level (${limit})`;
}

function judgeFilesystem(kind: Kind, filesystem: Filesystem, rule: Rule<Kind> | undefined, findings: Findings): void {
  const { name, percent, free } = filesystem;
  const label = kind === 'INODE' ? `<!-- ID=${name} --> ${name}` : name;
  // The client writes this row for a mount that does not answer.
  if (percent === 100 && Number.isNaN(free))
    return findings.add('red', `${label} is unreachable (not measured)`, rule?.group);
  // A dash for the percentage: it has no limit, like /proc, or the inodes of btrfs.
  if (Number.isNaN(percent)) return;
  for (const [key, color, level] of LEVELS) {
    const reason = excess(filesystem, (rule ?? BUILT_IN[kind])[key], level);
    if (reason) return findings.add(color, `${label} ${reason}`, rule?.group);
  }
}

/** Returns the table without the rows that are ignored. */
function judgeTable(kind: Kind, rules: Rule<Kind>[], text: Bytes, table: SpaceTable, findings: Findings): Bytes {
  const { rows, hasFree } = readSpaceTable(text, table) ?? {};
  if (!rows) {
    if (kind === 'INODE' && isEmpty(text)) findings.add('green', 'No filesystems reporting inode data');
    else {
      findings.raise('yellow');
      findings.text += `&red Expected strings (${table.percent} and ${table.name}) not found in df output\n`;
    }
    return text;
  }
  const shown = rows.filter(({ text: line, filesystem, isUnreadable }) => {
    // A row such as "df: /mnt/old: Stale file handle" can be ignored by the path in it.
    const name = filesystem?.name ?? (isUnreadable ? (/[ '](\/[^ \t:']*)/.exec(line)?.[1] ?? '') : undefined);
    if (name === undefined) return true;
    const rule = rules.find((each) => isAbout(each, name));
    if (rule?.isIgnored) return false;
    if (!filesystem) findings.add('yellow', `Cannot read this row: ${escapeHtml(line.slice(0, 200))}`);
    else if (hasFree) judgeFilesystem(kind, filesystem, rule, findings);
    else if (rule?.warn.isFree || rule?.panic.isFree)
      findings.add('yellow', `${name} has no ${table.free} column to check`);
    else judgeFilesystem(kind, { ...filesystem, free: Infinity }, rule, findings);
    return true;
  });
  if (kind === 'DISK' && rows.every(({ filesystem, isUnreadable }) => !filesystem && !isUnreadable)) {
    findings.add('yellow', `The [${table.section}] section lists no filesystem`);
  }
  for (const rule of rules) {
    const found = rule.count ? rows.filter((row) => row.filesystem && isAbout(rule, row.filesystem.name)).length : 0;
    if (!rule.count || countColor(found, rule.count) === 'green') continue;
    const label = `${kind === 'INODE' ? `<!-- ID=${rule.name.source} -->` : ''}Filesystem ${rule.name.source}`;
    findings.add(rule.count.color, `${label} ${countText(found, rule.count)}`, rule.group);
  }
  return shown.map((row) => row.text).join('\n');
}

function spaceStatus(given: Case, kind: Kind, text: Bytes, table: SpaceTable): Status {
  const findings = new Findings();
  const listing = judgeTable(kind, ofKind(given.rules, kind), text, table, findings);
  return findings.status(given, kind.toLowerCase(), 'Filesystems', `${findings.paragraph}${listing}\n`);
}

export const disk: Check = (given, system) => {
  const text = given.report.get(system.disk.section);
  if (text === undefined) return missingSection(given, system, 'disk', system.disk.section);
  return [spaceStatus(given, 'DISK', text, system.disk)];
};

export const inode: Check = (given, system) => {
  const text = given.report.get('inode');
  if (!system.inode) return [];
  if (text !== undefined) return [spaceStatus(given, 'INODE', text, system.inode)];
  // Older clients send none, so it is missed only where a rule requires a filesystem.
  const isWanted = ofKind(given.rules, 'INODE').some(({ count }) => count?.min);
  return isWanted ? missingSection(given, system, 'inode', 'inode') : [];
};
