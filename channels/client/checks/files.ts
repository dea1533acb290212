import { type FileNumber, HASHES, ofKind, type Rule } from '../../../lib/analysis/rules.js';
import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import type { Color } from '../../../lib/protocol/colors.js';
import { type Case, Findings, inBlocks, type Outcome, sectionLink, tracked } from './check.js';

type FileRule = Rule<'FILE' | 'DIR'>;
type Fields = ReadonlyMap<string, Bytes>;
type Reason = readonly [Color, Bytes];

/** By the first digits of the octal mode. */
const TYPES: Record<string, string> = {
  1: 'fifo',
  2: 'char',
  4: 'dir',
  6: 'block',
  10: 'file',
  12: 'symlink',
  14: 'socket',
};
const AGES = { ctime: 'status changed', mtime: 'was modified', atime: 'was accessed' } as const;

const unreadable = (key: string): Reason => ['yellow', `Cannot read the ${key} of the file in the report`];

/** Windows clients give no `clock:` with a file. */
function fieldsOf(text: Bytes, nowSec: number): Fields {
  const found = [...text.matchAll(/^(\w+):[ \t]*(.*)/gm)].map(([, key = '', value = '']) => [key, value] as const);
  return new Map(found.length ? [['clock', String(Math.floor(nowSec))], ...found] : []);
}

/** A limit of `<N` or `>N` lets N itself pass. */
function failedLimits(rule: FileRule, subject: FileNumber, value: number): Bytes[] {
  return rule.numbers
    .filter((each) => each.subject === subject)
    .filter(({ operator, limit }) =>
      operator === '<' ? value > limit : operator === '>' ? value < limit : value !== limit,
    )
    .map(({ operator, limit }) => `should be ${operator === '=' ? '' : operator}${limit}`);
}

function* numberReasons(rule: FileRule, fields: Fields, subject: FileNumber, key: string): Generator<Reason> {
  if (!rule.numbers.some((each) => each.subject === subject)) return;
  const value = parseInt(fields.get(key) ?? '');
  if (Number.isNaN(value)) yield unreadable(key);
  else
    for (const wanted of failedLimits(rule, subject, value))
      yield [rule.color, `File has ${key} ${value}  - ${wanted}`];
}

function* timeReasons(rule: FileRule, fields: Fields, subject: keyof typeof AGES): Generator<Reason> {
  const [timeSec, nowSec] = [parseInt(fields.get(subject) ?? ''), parseInt(fields.get('clock') ?? '')];
  for (const limit of rule.numbers.filter((each) => each.subject === subject)) {
    const [value, words] =
      limit.operator === '=' ? [timeSec, `at ${timeSec}`] : [nowSec - timeSec, `${nowSec - timeSec} seconds ago`];
    const [wanted] = failedLimits({ ...rule, numbers: [limit] }, subject, value);
    if (Number.isNaN(value)) yield unreadable(subject);
    else if (wanted) yield [rule.color, `File ${AGES[subject]} ${words} - ${wanted}`];
  }
}

function* ownerReasons(
  wanted: Bytes | undefined,
  field: Bytes | undefined,
  what: string,
  color: Color,
): Generator<Reason> {
  if (wanted === undefined) return;
  const [, id, name] = /^(\d+)(?: \((.*)\))?/.exec(field ?? '') ?? [];
  const actual = /^\d+$/.test(wanted) ? id : (name ?? id);
  if (actual === undefined) yield unreadable(what);
  else if (actual !== wanted) yield [color, `File is owned by ${what} ${actual}  - should be ${wanted}`];
}

function* fileReasons(rule: FileRule, fields: Fields): Generator<Reason, void, undefined> {
  const { color, presence, words: wanted } = rule;
  if (fields.has('ERROR')) {
    if (presence === 'needed') yield [color, 'File is missing'];
    return;
  }
  if (fields.size === 0) return yield unreadable('details');
  if (presence === 'forbidden') return yield [color, 'File exists'];
  const [, digits = '', word] = /^0*(\d{1,2})0000\b|\((file|dir)/.exec(fields.get('type') ?? '') ?? [];
  const type = TYPES[digits] ?? word;
  if (wanted.type && type !== wanted.type) {
    yield type ? [color, `File is a ${type} - should be ${wanted.type}`] : unreadable('type');
  }
  const [mode, wantedMode] = [parseInt(fields.get('mode') ?? '', 8), parseInt(wanted.mode ?? '', 8)];
  if (wanted.mode && mode !== wantedMode) {
    const octal = (value: number): string => value.toString(8).padStart(3, '0');
    yield Number.isNaN(mode)
      ? unreadable('mode')
      : [color, `File is mode ${octal(mode)} - should be ${octal(wantedMode)}`];
  }
  yield* numberReasons(rule, fields, 'size', 'size');
  yield* numberReasons(rule, fields, 'links', 'linkcount');
  yield* ownerReasons(wanted.ownerid, fields.get('owner'), 'user', color);
  yield* ownerReasons(wanted.groupid, fields.get('group'), 'group', color);
  for (const subject of ['ctime', 'mtime', 'atime'] as const) yield* timeReasons(rule, fields, subject);
  for (const hash of HASHES) {
    const [name, digest] = [hash.toUpperCase(), wanted[hash]];
    const actual = fields.get(hash) ?? `(No ${name} data)`;
    if (digest && digest.toLowerCase() !== actual.toLowerCase()) {
      yield [color, `File has ${name} hash ${actual}  - should be ${digest}`];
    }
  }
}

/** From the row of `du` that is about the folder itself. */
function folderSize(path: Bytes, text: Bytes): number {
  const row = text.split('\n').findLast((line) => line.replace(/^[ \t]*\d+[ \t]+/, '') === path);
  return parseInt(words(row ?? '')[0] ?? '');
}

function folderReasons(rule: FileRule, size: number): Reason[] {
  if (Number.isNaN(size)) return [];
  return failedLimits(rule, 'size', size).map((wanted) => [rule.color, `Directory has size ${size}  - ${wanted}`]);
}

export function files(given: Case): Outcome[] {
  const { report, rules, options } = given;
  const all = new Findings();
  const sizes: [Bytes, number][] = [];
  const entries = report.about('file', 'logfile', 'dir').flatMap(({ kind, name, subject, text }) => {
    const isFolder = kind === 'dir';
    const own = ofKind(rules, isFolder ? 'DIR' : 'FILE').filter((rule) => rule.name.test(subject));
    if (kind === 'logfile' && own.length === 0) return [];
    const fields: Fields = own.length ? fieldsOf(text, given.receivedSec) : new Map();
    const size = isFolder ? folderSize(subject, text) : parseInt(fields.get('size') ?? '');
    const findings = new Findings();
    const note = ([color, reason]: Reason, group?: Bytes): void => {
      findings.raise(color);
      findings.text += `${reason}\n`;
      all.raise(color, group);
    };
    const mayBeAbsent = own.length > 0 && own.every(({ presence }) => presence === 'optional');
    if (isFolder && Number.isNaN(size) && !mayBeAbsent)
      note(['yellow', `Could not determine size of directory ${subject}`]);
    for (const rule of own) {
      for (const reason of isFolder ? folderReasons(rule, size) : fileReasons(rule, fields)) note(reason, rule.group);
    }
    const track = own.findLast((rule) => rule.track !== undefined)?.track;
    if (track !== undefined && !Number.isNaN(size)) sizes.push([track || subject, size]);
    const { color } = findings;
    return { color, text: `\n&${color} ${sectionLink(given, name, subject)}\n${findings.text}` };
  });
  if (entries.length) return [all.status(given, 'files', 'Files', inBlocks(entries)), ...tracked('filesizes', sizes)];
  all.color = options.clearColor;
  return options.omittedWhenClear.includes('files')
    ? []
    : [all.status(given, 'files', 'Files', 'No files checked\n\n')];
}
