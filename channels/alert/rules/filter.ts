import { didYouMean } from '../../../lib/config/nearest.js';
import { splitOption } from '../../../lib/config/words.js';
import { parseCriterion } from '../../../lib/hosts/criteria.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Color, COLORS, parseColor } from '../../../lib/protocol/colors.js';
import { parseDurationSec } from '../../../lib/protocol/duration.js';
import type { Complain } from '../../../lib/regex/matcher.js';
import type { Condition, Defaults, Filter } from './model.js';

const FLAGS: Record<string, Partial<Filter>> = {
  RECOVERED: { wantsRecovery: true },
  NORECOVERED: { wantsRecovery: false },
  NOTICE: { wantsNotices: true },
  NONOTICE: { wantsNotices: false },
  NOALERT: { wantsAlerts: false },
};
const CRITERION =
  /^(?:(?:(?:EX)?(?:(?:HOST|PAGE|SERVICE)S?|CLASS|DISPLAYGROUP|GROUP|TIME)|COLORS?)=|DURATION|FOR[<=>])/i;

/** For suggestions. */
export const FILTER_WORDS = [
  ...['HOST', 'PAGE', 'SERVICE', 'CLASS', 'DISPLAYGROUP', 'GROUP', 'TIME'].flatMap((key) => [`${key}=`, `EX${key}=`]),
  ...['COLOR=', 'DURATION>', 'DURATION<', 'FOR=', 'FOR>', 'FOR<', ...Object.keys(FLAGS)],
];

export const emptyFilter = (): Filter => ({ criteria: [], conditions: [] });
export const isFilterWord = (word: Bytes): boolean => CRITERION.test(word) || Object.hasOwn(FLAGS, word.toUpperCase());

/** Minutes, or a run such as `1h30m`. */
export function durationSec(text: Bytes, word: Bytes, complain: Complain): number | undefined {
  if (/^(?:\d+[mhdw]?)+$/.test(text.slice(0, 20))) return parseDurationSec(text);
  complain(`expected minutes, or a time like 2h or 1d, but found "${word}", which is ignored`);
  return undefined;
}

/** As in Xymon, a `!` holds for all that follows it. */
function colorsIn(list: Bytes, { alertColors }: Defaults, complain: Complain): Set<Color> {
  const [wanted = [], ...refused] = list.split('!').map((part) =>
    part.split(',').flatMap((name) => {
      if (name && !parseColor(name)) complain(`expected a colour, but found "${name}"${didYouMean(name, COLORS)}`);
      return parseColor(name) ?? [];
    }),
  );
  return new Set([...(wanted.length ? wanted : alertColors)].filter((color) => !refused.flat().includes(color)));
}

function timing(word: Bytes, complain: Complain): Condition | undefined {
  const [, name = '', operator, text = ''] = /^(DURATION|FOR)([<>]=?|(?<=FOR)=)(.*)$/is.exec(word) ?? [];
  if (!operator) complain(`expected DURATION> or DURATION< and a time, but found "${word}", which is ignored`);
  const seconds = operator && durationSec(text, word, complain);
  if (!operator || seconds === undefined || seconds === '') return undefined;
  const clock = name.toUpperCase() === 'FOR' ? 'color' : 'trouble';
  const margin = operator.endsWith('=') ? 0 : 1;
  const limits = operator.startsWith('<')
    ? { leastSec: 0, mostSec: seconds - margin }
    : { leastSec: seconds + margin, mostSec: Infinity };
  return { key: `${clock}${operator.startsWith('<') ? '<' : '>'}`, word, clock, ...limits };
}

/** Takes a word for which `isFilterWord` holds. True, if it has replaced an earlier one of its kind. */
export function addToFilter(filter: Filter, word: Bytes, defaults: Defaults, complain: Complain): boolean {
  const flag = FLAGS[word.toUpperCase()];
  if (flag) {
    Object.assign(filter, flag);
    return false;
  }
  const [written = '', value = ''] = splitOption(word) ?? [];
  const key = written.replace(/(?<=HOST|PAGE|SERVICE|COLOR)S$/, '');
  const criterion = parseCriterion(key, value, complain, true);
  if (criterion) return put(filter.criteria, criterion);
  const condition =
    key === 'COLOR' ? { key, word, colors: colorsIn(value, defaults, complain) } : timing(word, complain);
  return condition !== undefined && put(filter.conditions, condition);
}

function put<Item extends { readonly key: string }>(list: Item[], item: Item): boolean {
  const at = list.findIndex(({ key }) => key === item.key);
  list[at < 0 ? list.length : at] = item;
  return at >= 0;
}
