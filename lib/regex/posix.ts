import { UserError } from '../process/errors.js';

const TOKEN = /\[\^?\]?(?:\[:\w*:\]|\[([.=]).\1\]|[^\]])*\]|\\.|\{\d*(?:,\d*)?\}|./gs;
const REPEAT = /^(?:[*+?]|\{.+\})$/;
const CLASS = /^\[:(?:alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit):\]$/;
const ANCHORS: Record<string, string> = { '^': '^', $: '$', '\\`': '^', "\\'": '$', '\\b': '\\b', '\\B': '\\B' };
/** A word character that cannot be left out. */
const STARTS_WORD = /^\w(?![*?{])/;

const literal = (character: string): string => character.replace(/[\\^$.|?*+()[\]{}]/, '\\$&');

/** Rewrites a POSIX extended pattern, with the GNU C library's additions, in PCRE's dialect. */
export function fromPosix(written: string): string {
  const refuse = (reason: string): never => {
    throw new UserError(`"${written}" is not a valid pattern: ${reason}`);
  };
  // In brackets a backslash is a character like any other.
  const bracket = (token: string): string =>
    token.slice(1, -1).replace(/\[:\w*:\]|\[([.=])(.)\1\]|[\\[\]]/gs, (found, _, quoted: string | undefined) => {
      if (found.startsWith('[:')) return CLASS.test(found) ? found : refuse(`there is no class ${found}`);
      return quoted === '-' ? '\\-' : literal(quoted ?? found);
    });
  let source = '';
  const groupStarts: number[] = [];
  /** Where that begins to which a repeat would apply. */
  let atomStart: number | undefined;
  let previous = '';
  for (const { 0: token, index } of written.matchAll(TOKEN)) {
    const start = source.length;
    if (REPEAT.test(token)) {
      const from = atomStart ?? refuse(`${token} has nothing to repeat`);
      // `a+?` repeats `a+`, and is not lazy.
      if (REPEAT.test(previous)) source = `${source.slice(0, from)}(?:${source.slice(from)})`;
      source += token.replace('{,', '{0,');
    } else if (token === '(' || token === '|' || token in ANCHORS) {
      if (token === '(') groupStarts.push(start);
      source += ANCHORS[token] ?? token;
      atomStart = undefined;
    } else if (token === '\\<' || token === '\\>') {
      // Beside a word character `\b` says the same, and stays on the linear engine.
      if (token === '\\<') source += STARTS_WORD.test(written.slice(index + 2)) ? '\\b' : '\\b(?=\\w)';
      else source += /^\w$/.test(previous) ? '\\b' : '\\b(?<=\\w)';
      atomStart = undefined;
    } else if (token === ')' && groupStarts.length > 0) {
      source += token;
      atomStart = groupStarts.pop();
    } else {
      if (['[', '{', '{}', '\\'].includes(token)) refuse(`${token} is not complete`);
      if (token.startsWith('[')) source += `[${bracket(token)}]`;
      else if (/^\\[1-9]$/.test(token)) source += `(?:${token})`;
      else source += /^(?:\.|\\[wWsS])$/.test(token) ? token : literal(token.slice(-1));
      atomStart = start;
    }
    previous = token;
  }
  return groupStarts.length > 0 ? refuse('( is not closed') : source;
}
