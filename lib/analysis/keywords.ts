import type { Bytes } from '../protocol/bytes.js';
import { parseDurationSec } from '../protocol/duration.js';
import { lineMatcher, nameMatcher } from '../regex/matcher.js';
import { type Arguments, BadRule } from './arguments.js';
import {
  BUILT_IN,
  type Checks,
  type Comparison,
  type Count,
  FILE_NUMBERS,
  FILE_TYPES,
  type FileWord,
  HASHES,
  type Kind,
  type Levels,
  PORT_FIELDS,
  type SpaceLimit,
} from './rules.js';

/** A bare DISK limit above this cannot be meant as a percentage. */
const HIGHEST_PERCENT = 200;

function levels(fallback: Levels): (args: Arguments) => Levels {
  return (args) => ({
    warn: args.number(args.required('a warning level'), /^%$/) ?? fallback.warn,
    panic: args.number(args.next(), /^%$/) ?? fallback.panic,
  });
}

function duration(args: Arguments, word: Bytes | undefined): number | undefined {
  if (word === undefined || word === '-1') return undefined;
  if (!/^(?:\d+[mhdw]?)+$/.test(word)) args.complain(`expected minutes, or a time like 2h or 4w, but found "${word}"`);
  return /^\d/.test(word) ? parseDurationSec(word) : undefined;
}

/** By position, unless they have been given by name. */
function count(args: Arguments, minWord = args.next(), maxWord = args.next()): Omit<Count, 'color'> {
  const min = args.number(minWord) ?? 1;
  const max = args.number(maxWord) ?? -1;
  return { min, max: max < 0 || (max === 0 && min > 0) ? Infinity : max };
}

function namedCount(args: Arguments): Count {
  const color = args.color('red');
  const [min, max] = [args.option('MIN'), args.option('MAX')];
  // A lone MAX=0 means "must not be there".
  const limits = count(args, min ?? args.next() ?? (max === '0' ? '0' : '1'), max);
  return { ...limits, color };
}

function space(fallback: (typeof BUILT_IN)['DISK']): (args: Arguments) => Checks['DISK'] {
  return (args) => {
    const name = args.name('the name of a filesystem');
    if (args.flag('IGNORE')) return { name, isIgnored: true, ...fallback, count: undefined };
    const limit = (word: Bytes | undefined): SpaceLimit | undefined => {
      const amount = args.number(word, /^[%U]$/i);
      const isFree = /U$/i.test(word ?? '') || (!word?.endsWith('%') && (amount ?? 0) > HIGHEST_PERCENT);
      return amount === undefined ? undefined : { amount, isFree };
    };
    const warn = limit(args.required('a warning level or IGNORE')) ?? fallback.warn;
    const panic = limit(args.next()) ?? fallback.panic;
    const hasCount = /^\d/.test(args.rest[0] ?? '');
    return { name, isIgnored: false, warn, panic, count: hasCount ? namedCount(args) : undefined };
  };
}

function fileNumbers(args: Arguments, isFolder: boolean): Checks['FILE']['numbers'] {
  return args.all((word) => {
    const [, key, operator, value = ''] = /^([a-z]+)([<=>])(.*)$/is.exec(word) ?? [];
    const subject = (isFolder ? (['size'] as const) : FILE_NUMBERS).find((each) => each === key?.toLowerCase());
    if (!subject) return undefined;
    const hasUnit = subject === 'size' && !isFolder;
    const limit = args.number(value, hasUnit ? /^[KMGT]?B?$/i : undefined);
    const power = hasUnit ? ' KMGT'.indexOf(/[KMGT]/.exec(value.toUpperCase())?.[0] ?? ' ') : 0;
    return limit === undefined
      ? undefined
      : { subject, operator: operator as Comparison['operator'], limit: Math.trunc(limit * 1024 ** power) };
  });
}

function fileWords(args: Arguments): Checks['FILE']['words'] {
  const words: Partial<Record<FileWord, Bytes>> = {};
  const take = (key: FileWord, value: Bytes | undefined, form: RegExp, expected: string): void => {
    if (value === undefined) return;
    if (form.test(value)) words[key] = value;
    else args.complain(`expected ${expected} after ${key}=, but found "${value}"`);
  };
  take('type', args.option('TYPE')?.toLowerCase(), new RegExp(`^(?:${FILE_TYPES.join('|')})$`), FILE_TYPES.join(', '));
  take('mode', args.option('MODE'), /^[0-7]+$/, 'an octal number');
  take('ownerid', args.option('OWNERID', 'OWNER'), /./, 'a name or a number');
  take('groupid', args.option('GROUPID'), /./, 'a name or a number');
  for (const hash of HASHES) take(hash, args.option(hash.toUpperCase()), /./, 'a digest');
  return words;
}

function file(isFolder: boolean): (args: Arguments) => Checks['FILE'] {
  return (args) => {
    const name = args.name('a path');
    const isOptional = args.flag('OPTIONAL', 'IFEXIST');
    const isForbidden = !isFolder && args.flag('NOEXIST');
    return {
      name,
      color: args.color('red'),
      track: args.track(),
      presence: isForbidden ? 'forbidden' : isOptional ? 'optional' : 'needed',
      numbers: fileNumbers(args, isFolder),
      words: isFolder ? {} : fileWords(args),
    };
  };
}

function dataSet(args: Arguments): Checks['DS'] {
  const column = args.required('a column');
  const [, fileName, source] = /^(.+):([^:]+)$/s.exec(args.required('FILE:DATASET')) ?? [];
  const comparisons = args.all((word) => {
    const [, operator, value] = /^([<>]=?|=)(.+)$/.exec(word) ?? [];
    const limit = args.number(value);
    return limit === undefined ? undefined : { operator: operator as Comparison['operator'], limit };
  });
  if (fileName === undefined || source === undefined || !/^[^|]+$/.test(column)) {
    throw new BadRule('expected a column, then a file and its data set, like la.rrd:la');
  }
  if (comparisons.length === 0) throw new BadRule('expected a limit such as >100');
  return {
    column,
    // The files of http are named after whole URLs.
    file: (column === 'http' ? lineMatcher : nameMatcher)(fileName, args.complain),
    source: nameMatcher(source, args.complain),
    comparisons,
    color: args.color('red'),
  };
}

/** How the words after each keyword are read. */
export const KEYWORDS: { readonly [Of in Kind]: (args: Arguments) => Checks[Of] } = {
  LOAD: levels(BUILT_IN.LOAD),
  MEMPHYS: levels(BUILT_IN.MEMPHYS),
  MEMACT: levels(BUILT_IN.MEMACT),
  MEMSWAP: levels(BUILT_IN.MEMSWAP),
  UP(args) {
    const color = args.color('yellow');
    const first = args.required('a time since the boot');
    const minSec = first === '-1' ? 0 : (duration(args, first) ?? BUILT_IN.UP.minSec);
    return { color, minSec, maxSec: duration(args, args.next()) ?? Infinity };
  },
  CLOCK(args) {
    const color = args.color('yellow');
    const maxSec = args.number(args.next()) ?? 60;
    return { color, maxSec: maxSec > 0 ? maxSec : Infinity };
  },
  DISK: space(BUILT_IN.DISK),
  INODE: space(BUILT_IN.INODE),
  PROC: (args) => ({ command: args.part('the name of a process'), track: args.track(), ...namedCount(args) }),
  PORT(args) {
    const given = PORT_FIELDS.map((field) => [field, args.matcherOption(field.toUpperCase())] as const);
    const fields = Object.fromEntries(given.filter(([, matcher]) => matcher));
    const track = args.track();
    // Xymon reads no number or colour here that is not named, and a rule must not change its meaning.
    const unnamed = args.all((word) => (word.includes('=') ? undefined : word));
    const check = { fields, track, ...namedCount(args) };
    args.rest.push(...unnamed);
    return check;
  },
  SVC(args) {
    const name = args.name('the name of a service');
    const [status, startup] = [args.matcherOption('STATUS'), args.matcherOption('STARTUP')];
    const fallback = startup ? undefined : nameMatcher('started', args.complain);
    return { name, status: status ?? fallback, startup, color: args.color('red') };
  },
  LOG(args) {
    const name = args.name('the name of a log');
    const [ignored, isOptional] = [args.matcherOption('IGNORE', lineMatcher), args.flag('OPTIONAL')];
    const named = args.namedColor();
    const wanted = args.matcherOption('MATCH', lineMatcher) ?? args.part('the text to look for');
    const color = named ?? args.color('red');
    const last = ignored ? undefined : args.next();
    return {
      name,
      wanted,
      isOptional,
      color,
      ignored: last === undefined ? ignored : lineMatcher(last, args.complain),
    };
  },
  FILE: file(false),
  DIR: file(true),
  DS: dataSet,
};
