import type { Complain } from '../../lib/regex/matcher.js';

/** What the options of `rrdtool graph` say about a picture. */
export interface ScaleOptions {
  lower?: number;
  upper?: number;
  /** The limits hold even where the data goes beyond them. */
  isRigid?: boolean;
  /** An axis fits the data closely, at its lower or upper end. */
  isTightBelow?: boolean;
  isTightAbove?: boolean;
  isLogarithmic?: boolean;
  /** The k of the axis and the legend: 1000 or 1024. */
  base?: number;
  /** The axis is in units of ten to this power. */
  exponent?: number;
  hidesLegend?: boolean;
  width?: number;
  height?: number;
  stepSec?: number;
  /** Times such as `end-1w`, which take the place of the period that was asked for. */
  start?: string;
  end?: string;
  title?: string;
  label?: string;
}

type NumberKey = 'lower' | 'upper' | 'base' | 'exponent' | 'width' | 'height' | 'stepSec';

const NUMBERS: Record<string, NumberKey> = {
  '-l --lower-limit': 'lower',
  '-u --upper-limit': 'upper',
  '-b --base': 'base',
  '-X --units-exponent': 'exponent',
  '-w --width': 'width',
  '-h --height': 'height',
  '-S --step': 'stepSec',
};
const TEXTS: Record<string, 'title' | 'label' | 'start' | 'end'> = {
  '-s --start': 'start',
  '-e --end': 'end',
  '-t --title': 'title',
  '-v --vertical-label': 'label',
};
const FLAGS: Record<string, ScaleOptions> = {
  '-r --rigid': { isRigid: true },
  '-o --logarithmic': { isLogarithmic: true },
  '-g --no-legend': { hidesLegend: true },
  '-A --alt-autoscale': { isTightBelow: true, isTightAbove: true },
  '-J --alt-autoscale-min': { isTightBelow: true },
  '-M --alt-autoscale-max': { isTightAbove: true },
  // These are about how rrdtool paints, and our pictures have a look of their own.
  '-E --slope-mode -Y --alt-y-grid -N --no-gridfit -z --lazy -i --interlaced -F --force-rules-legend -Z': {},
};
const LOOKS = {
  '-c --color -n --font -R --font-render-mode -G --graph-render-mode -L --units-length --units --border': true,
};

function lookUp<Value>(table: Record<string, Value>, flag: string): Value | undefined {
  return Object.entries(table).find(([flags]) => flags.split(' ').includes(flag))?.[1];
}

export function lacksValue(line: string): boolean {
  return /^-\S+$/.test(line) && [NUMBERS, TEXTS].some((table) => lookUp<string>(table, line));
}

/** Reads one line of options, or RRDGRAPHOPTS. */
export function parseScaleOptions(line: string, complain: Complain): ScaleOptions {
  const options: ScaleOptions = {};
  const words = line.split(/[ \t]+/).filter(Boolean);
  for (let word; (word = words.shift()) !== undefined;) {
    // `-ru5` is `-r -u5`.
    if (/^-[a-zA-Z]./.test(word) && lookUp(FLAGS, word.slice(0, 2))) {
      words.unshift(word.slice(0, 2), `-${word.slice(2)}`);
      continue;
    }
    const [, flag = word, attached] = /^(--[^=]+)=(.*)$/.exec(word) ?? /^(-[a-zA-Z])(.+)$/.exec(word) ?? [];
    const [settings, numberKey, textKey] = [lookUp(FLAGS, flag), lookUp(NUMBERS, flag), lookUp(TEXTS, flag)];
    if (settings) Object.assign(options, settings);
    else if (textKey) {
      const further = words.findIndex((each) => /^--?[a-zA-Z]/.test(each));
      const own = words.splice(0, further < 0 ? words.length : further);
      options[textKey] = [attached ?? [], own]
        .flat()
        .join(' ')
        .replace(/^"(.*)"$/, '$1');
    } else if (numberKey) {
      const value = attached ?? words.shift() ?? '';
      if (value && Number.isFinite(Number(value))) options[numberKey] = Number(value);
      else complain(`expected a number after ${flag}, but found "${value}"`);
    } else {
      if (!lookUp(LOOKS, flag)) complain(`the option ${flag} is not supported, and has no effect`, 'warning');
      while (words[0] !== undefined && !/^--?[a-zA-Z]/.test(words[0])) words.shift();
    }
  }
  return options;
}
