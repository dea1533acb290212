import { type Diagnostic, diagnostic, type Place } from '../config/diagnostics.js';
import { didYouMean } from '../config/nearest.js';
import { INCLUDE_WORDS, meaningfulLines, type Source } from '../config/source.js';
import { splitOption, splitWords, withoutValue } from '../config/words.js';
import { parseCriterion } from '../hosts/criteria.js';
import { type Bytes, decodeText } from '../protocol/bytes.js';
import type { Complain } from '../regex/matcher.js';
import { Arguments, BadRule } from './arguments.js';
import { KEYWORDS } from './keywords.js';
import type { Kind, Rule, Scope } from './rules.js';

export interface Analysis {
  readonly rules: readonly Rule[];
  readonly diagnostics: readonly Diagnostic[];
}

const EVERYWHERE: Scope = { criteria: [], group: undefined, text: undefined };
const QUALIFIERS = [
  ...['HOST', 'PAGE', 'CLASS', 'DISPLAYGROUP', 'TIME'].flatMap((key) => [`${key}=`, `EX${key}=`]),
  ...['GROUP=', 'TEXT='],
];
const QUALIFIER = new RegExp(`^(?:${QUALIFIERS.join('|')})`, 'i');
const OTHER_NAMES: Record<string, Kind> = {
  MEMREAL: 'MEMPHYS',
  PHYS: 'MEMPHYS',
  SWAP: 'MEMSWAP',
  ACT: 'MEMACT',
  ACTUAL: 'MEMACT',
};
/** For IBM MQ and the mainframe clients. */
const UNSUPPORTED = /^(?:MQ_QUEUE|MQ_CHANNEL|MIB|PAGING|GETVIS|VSIZE|CICS|ASID|MEM[A-Z]*(?:CSA|SQA))$/;
const WITHOUT_GROUPS: readonly Kind[] = ['LOAD', 'UP', 'CLOCK', 'MEMPHYS', 'MEMACT', 'MEMSWAP', 'DS'];

const hintFor = (word: Bytes, others: readonly string[]): string =>
  didYouMean(withoutValue(word), [...others, ...QUALIFIERS]);

function kindOf(word: Bytes): Kind | undefined {
  const keyword = word.toUpperCase();
  return Object.hasOwn(KEYWORDS, keyword) ? (keyword as Kind) : OTHER_NAMES[keyword];
}

/** Each of `words` replaces what `outer` has of the same kind. */
function narrowed(outer: Scope, words: readonly Bytes[], complain: Complain): Scope {
  let { criteria, group, text } = outer;
  for (const word of words) {
    const [key = '', value = ''] = splitOption(word) ?? [];
    const criterion = parseCriterion(key, value, complain);
    if (criterion) criteria = [...criteria.filter((each) => each.key !== key), criterion];
    else if (key === 'GROUP') group = value;
    else if (key === 'TEXT') text = value;
    else
      complain(
        `"${word}" is ignored: expected only criteria, GROUP= and TEXT= from the first of those on${hintFor(word, [])}`,
      );
  }
  return { criteria, group, text };
}

function parseRule(kind: Kind, words: readonly Bytes[], block: Scope, place: Place, complain: Complain): Rule {
  const firstQualifier = words.findIndex((word) => QUALIFIER.test(word));
  const own = firstQualifier < 0 ? words.length : firstQualifier;
  const args = new Arguments(words.slice(0, own), complain);
  const check = KEYWORDS[kind](args);
  for (const word of args.rest)
    complain(`"${word}" is ignored: it means nothing to ${kind}${hintFor(word, args.understood)}`);
  const scope = narrowed(block, words.slice(own), complain);
  if (scope.group !== block.group && WITHOUT_GROUPS.includes(kind))
    complain(`GROUP= has no effect on ${kind}`, 'warning');
  return { kind, ...check, ...scope, place: { file: place.file, line: place.line } } as Rule;
}

export function parseAnalysis(source: Source): Analysis {
  const rules: Rule[] = [];
  const diagnostics = [...source.diagnostics];
  let block = EVERYWHERE;
  for (const line of meaningfulLines(source)) {
    const complain: Complain = (message, severity) => diagnostics.push(diagnostic(line, decodeText(message), severity));
    const words = splitWords(line.text, complain);
    const at = words.findIndex((word) => !QUALIFIER.test(word));
    const [keyword = '', ...rest] = at < 0 ? [] : words.slice(at);
    const kind = kindOf(keyword);
    if (keyword.toUpperCase() === 'DEFAULT') block = narrowed(EVERYWHERE, rest, complain);
    else if (!kind && at !== 0) block = narrowed(EVERYWHERE, words, complain);
    else if (UNSUPPORTED.test(keyword.toUpperCase())) complain(`${keyword} rules are not supported`, 'warning');
    else if (!kind) {
      const kinds = Object.keys(KEYWORDS);
      const hint = hintFor(keyword, [...kinds, 'DEFAULT', ...INCLUDE_WORDS]);
      complain(`expected criteria or one of ${kinds.join(', ')}, but found "${keyword}"${hint}`);
    } else {
      if (at > 0) complain(`the criteria before ${kind} are ignored: put them after it, or on a line above`);
      try {
        rules.push(parseRule(kind, rest, block, line, complain));
      } catch (error) {
        if (!(error instanceof BadRule)) throw error;
        complain(`this ${kind} rule is left out: ${error.message}`);
      }
    }
  }
  return { rules, diagnostics };
}
