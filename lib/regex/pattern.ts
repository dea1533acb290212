import { createRequire } from 'node:module';
import { type Context, createContext, Script } from 'node:vm';
import type * as re2 from 're2js';
import { errorCode, errorText, UserError } from '../process/errors.js';
import { warnThrottled } from '../process/throttled-log.js';
import { fromPosix } from './posix.js';
import { writtenOutSize } from './size.js';

/** A regular expression written by a user, in PCRE's dialect. Matching it cannot freeze the process. */
export interface Pattern {
  test(text: string): boolean;
  /** The whole match, then its groups. */
  exec(text: string): readonly (string | undefined)[] | null;
}

/** By counted repeats, to a configured pattern and in all to a stranger's. */
const MOST_ADDED_STEPS = 10_000;
const MOST_OUTSIDE_STEPS = 200;
const BACKTRACKING_LIMIT_MS = 50;
/** What a backtracking pattern may cost in all, beyond the fixed price of a guarded call, before it is given up. */
const BACKTRACKING_BUDGET_MS = 250;

/** Literals, dots and anchors with at most flat alternatives: with no repetition, the native engine is linear. */
const PLAIN_RUN = String.raw`(?:[\w ,:/@=%<>!"'#&;~^$.|-]|\\[.\-/|sdw])*`;
const WITHOUT_REPETITION = new RegExp(String.raw`^${PLAIN_RUN}(?:\(${PLAIN_RUN}\)${PLAIN_RUN})?$`);

export const POSIX_CLASSES: Record<string, string> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  blank: ' \\t',
  cntrl: '\\x00-\\x1f\\x7f',
  digit: '0-9',
  graph: '!-~',
  lower: 'a-z',
  print: ' -~',
  punct: '!-/:-@\\[-`{-~',
  space: ' \\t-\\r',
  upper: 'A-Z',
  word: '\\w',
  xdigit: '0-9a-fA-F',
};
const END_OR_LAST_NEWLINE = '(?=\\n?$)';
const OUTSIDE_A_CLASS: Record<string, string> = {
  $: END_OR_LAST_NEWLINE,
  '\\Z': END_OR_LAST_NEWLINE,
  '\\z': '$',
  '\\A': '^',
  '\\h': '[ \\t]',
  '.': '[^\\n]',
  '(?>': '(?:',
  '(?P<': '(?<',
  '(?i)': '',
  '(?-i)': '',
  '(?s)': '',
};

/** What PCRE has and neither of our engines, in terms that both know. */
function withoutRareForms(source: string): string {
  const isSpaced = source.startsWith('(?x)');
  const token =
    /\\Q(.*?)(?:\\E|$)|\[\[:[<>]:\]\]|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]|\\.|\(\?#[^)]*\)|\(\?\||^\(\?x\)|[ \t]+/gs;
  return source.replace(token, (found, quoted: string | undefined) => {
    if (quoted !== undefined) return quoted.replace(/[\\^$.|?*+()[\]{}]/g, '\\$&');
    if (/^\[\[:[<>]/.test(found)) return '\\b';
    if (found.startsWith('(')) return found === '(?|' ? '(?:' : '';
    return isSpaced && /^[ \t]/.test(found) ? '' : found;
  });
}

/** Atomic groups and possessive repeats become plain ones, which can only match more. */
function toNativeDialect(source: string): string {
  const token = /\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]|\\.|\(\?(?:>|P<|(?:-?i|s)\))|[*+?}]\+|[$.]/gs;
  return source.replace(token, (found) => {
    if (!found.startsWith('[')) return /^[*+?}]\+$/.test(found) ? found.charAt(0) : (OUTSIDE_A_CLASS[found] ?? found);
    return found
      .replace(/^(\[\^?)\]/, '$1\\]')
      .replace(/\[:(\w+):\]/g, (whole, name: string) => POSIX_CLASSES[name] ?? whole)
      .replace(/\\./gs, (escape) => (escape === '\\h' ? ' \\t' : escape));
  });
}

let hasBacktrackingPatterns = false;
let isUnderLimit = false;
let overrunAtMs = -Infinity;
let limited: { context: Context; script: Script } | undefined;

/**
 * Runs work that tries many lines under one time limit, which is much cheaper than one for each line.
 * Gives nothing if the time ran out. For a minute after that, the limit is short.
 */
export function withPatternLimit<Result>(limitMs: number, work: () => Result): Result | undefined {
  if (!hasBacktrackingPatterns) return work();
  limited ??= { context: createContext({}), script: new Script('work()') };
  const timeout = performance.now() - overrunAtMs < 60_000 ? 2 * BACKTRACKING_LIMIT_MS : limitMs;
  isUnderLimit = true;
  try {
    return limited.script.runInContext(Object.assign(limited.context, { work }), { timeout }) as Result;
  } catch (error) {
    if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    if (timeout === limitMs) overrunAtMs = performance.now();
    return undefined;
  } finally {
    isUnderLimit = false;
  }
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

interface Guarded extends Pattern {
  exec(text: string): RegExpExecArray | null;
}

function guarded(regex: RegExp, source: string): Guarded {
  hasBacktrackingPatterns = true;
  // A leading `.*` changes no answer, and makes each miss quadratic.
  const quick = new RegExp(regex.source.replace(/^\[\^\\n\]\*\??/, ''), regex.flags);
  const context = createContext({ regex, text: '' });
  const script = new Script('regex.exec(text)');
  let spentMs = 0;
  let sinceMs = performance.now();
  const pattern: Guarded = {
    test: (text) => (isUnderLimit ? quick.test(text) : pattern.exec(text) !== null),
    exec(text) {
      const startMs = performance.now();
      if (startMs - sinceMs > 60_000) [spentMs, sinceMs] = [0, startMs];
      if (spentMs > BACKTRACKING_BUDGET_MS) return null;
      context.text = text;
      // The limit is by the clock, so on a busy machine it can pass before a quick pattern has had its turn.
      for (const cpuBeforeMs = cpuMs(); ;) {
        let found: RegExpExecArray | null | undefined;
        try {
          found = script.runInContext(context, { timeout: BACKTRACKING_LIMIT_MS }) as RegExpExecArray | null;
        } catch {
          if (cpuMs() - cpuBeforeMs < BACKTRACKING_LIMIT_MS / 2) continue;
          warnThrottled('slow-pattern', `the pattern "${source}" took too long, and counts as not matching`);
        }
        const tookMs = cpuMs() - cpuBeforeMs;
        if (tookMs > 2) spentMs += tookMs;
        return found ?? null;
      }
    },
  };
  return pattern;
}

const engine = (): typeof re2.RE2JS => (createRequire(import.meta.url)('re2js') as typeof re2).RE2JS;

/** Gives nothing for look-around and back-references, which need a backtracking engine. */
function compileLinear(source: string, written: string, flags: number): re2.RE2JS | undefined {
  if (writtenOutSize(source) > source.length + MOST_ADDED_STEPS) {
    throw new UserError(`"${written.slice(0, 80)}" is not a valid pattern: it repeats too much`);
  }
  try {
    return engine().compile(source, flags);
  } catch {
    return undefined;
  }
}

function compileBacktracking(source: string, written: string, ignoresCase: boolean): Guarded {
  try {
    const caseSwitch = ignoresCase ? '(?-i)' : '(?i)';
    if (source.includes(caseSwitch, 1)) throw new Error(`beside look-around, ${caseSwitch} must come first`);
    return guarded(
      new RegExp(toNativeDialect(source), ignoresCase !== source.startsWith(caseSwitch) ? 'i' : ''),
      source,
    );
  } catch (error) {
    throw new UserError(`"${written}" is not a valid pattern: ${errorText(error).replace(/^.*: /, '')}`);
  }
}

/** Compiles a pattern, ignoring case as Xymon does. Throws a UserError for one that is not valid. */
export function compilePattern(written: string): Pattern {
  const source = withoutRareForms(written);
  if (source.length < 4096 && WITHOUT_REPETITION.test(source)) return new RegExp(toNativeDialect(source), 'i');
  const linear = compileLinear(source, written, engine().CASE_INSENSITIVE);
  if (!linear) return compileBacktracking(source, written, true);
  // PCRE's `$` also matches before a final newline.
  const hasEnd = source.includes('$');
  return {
    test: (text) => linear.test(text) || (hasEnd && text.endsWith('\n') && linear.test(text.slice(0, -1))),
    exec(text) {
      const found = linear.matcher(text);
      if (!found.find()) return null;
      return Array.from({ length: found.groupCount() + 1 }, (_, index) => found.group(index) ?? undefined);
    },
  };
}

/** Where a pattern first matches. */
export type Finder = (text: string) => readonly [start: number, end: number] | undefined;

function finder(source: string, written: string, flags: number): Finder {
  const linear = compileLinear(source, written, flags);
  if (linear) {
    return (text) => {
      const found = linear.matcher(text);
      return found.find() ? [found.start(), found.end()] : undefined;
    };
  }
  const pattern = compileBacktracking(source, written, false);
  return (text) => {
    const found = pattern.exec(text);
    return found ? [found.index, found.index + found[0].length] : undefined;
  };
}

/** A pattern in PCRE's dialect, in which case counts. Throws a UserError for one that is not valid. */
export const compilePerlFinder = (written: string): Finder => finder(withoutRareForms(written), written, 0);

/** The same for a POSIX extended pattern, where the longest alternative wins. */
export const compilePosixFinder = (written: string): Finder =>
  finder(fromPosix(written), written, engine().LONGEST_MATCH);

/** For a pattern from anyone at all, which is then tried on every host: only a small one, or a plain list of names. */
export function compileOutsidePattern(written: string): Pattern {
  const isList = written.length < 4096 && WITHOUT_REPETITION.test(written);
  if (!isList && writtenOutSize(written) > MOST_OUTSIDE_STEPS)
    throw new UserError('the pattern is too long, or repeats too much');
  return compilePattern(written);
}
