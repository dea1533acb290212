import { diagnostic, type Place } from '../../../lib/config/diagnostics.js';
import { didYouMean, nearestWord } from '../../../lib/config/nearest.js';
import type { Environment } from '../../../lib/config/settings.js';
import { INCLUDE_WORDS, meaningfulLines, type Source } from '../../../lib/config/source.js';
import { splitOption, splitWords, withoutValue } from '../../../lib/config/words.js';
import { type Bytes, decodeText, encodeText } from '../../../lib/protocol/bytes.js';
import type { Complain } from '../../../lib/regex/matcher.js';
import { type Destination, FORMATS } from '../message.js';
import { METHODS } from '../methods/index.js';
import type { Method } from '../methods/method.js';
import { addToFilter, durationSec, emptyFilter, FILTER_WORDS, isFilterWord } from './filter.js';
import type { AlertRule, AlertRules, Defaults, Recipient } from './model.js';

const MACRO = /\$\{(\w+)\}|\$([^ \t$.,|%!()[\]{}+?/&@:;*"]+)/g;
const KEYWORDS = [
  ...[...FILTER_WORDS, ...METHODS.keys(), 'IGNORE', 'STOP', 'UNMATCHED', 'DIGEST'],
  ...['DIGEST=', 'REPEAT=', 'FORMAT=', 'RETRIES=', 'TOKEN=', 'URL='],
];
const DIGEST_SEC = 60;
const SHORTEST_REPEAT_SEC = 60;

/** `${NAME}` is a setting, which keeps keys out of this file. A `$` with no name, as at the end of a pattern, stays. */
function expanded(text: Bytes, macros: ReadonlyMap<Bytes, Bytes>, env: Environment, complain: Complain): Bytes {
  return text.replace(MACRO, (whole, variable: string | undefined, name: string) => {
    const value = variable === undefined ? macros.get(name) : env[variable] && encodeText(env[variable]);
    if (value === undefined) {
      const hint = didYouMean(
        whole,
        [...macros.keys()].map((each) => `$${each}`),
      );
      complain(`${whole} is not ${variable ? 'set' : 'defined above'}, so it stands for nothing${hint}`);
    }
    return value ?? '';
  });
}

/** Diagnostics are shown on a page, and may quote a URL or the value of a setting. */
function withoutSecrets(message: string, names: readonly string[], env: Environment): string {
  const hidden = names.reduce(
    (text, name) => (env[name] ? text.replaceAll(`"${env[name]}"`, `"\${${name}}"`) : text),
    message,
  );
  return hidden.replace(/(?<=https?:\/\/)[^\s"]+/g, '...');
}

const hintFor = (word: Bytes): string => didYouMean(withoutValue(word), [...KEYWORDS, ...INCLUDE_WORDS]);

/** A stray word may be the key of a service whose keyword is misspelt. */
function shown(word: Bytes): Bytes {
  const key = withoutValue(word);
  if (key !== word && nearestWord(key, ['TOKEN=', 'URL='])) return `${key}...`;
  return /^(?=.*\d)[\w-]{16,}$/.test(word) ? '...' : word;
}

/** Of a word that is taken for one more recipient, and may be a keyword. */
function doubtRecipient(word: Bytes, complain: Complain): void {
  const message = `"${shown(word)}" is no keyword, so it counts as one more recipient${hintFor(word)}`;
  const isInCapitals = /^[A-Z]{4,}$/.test(word);
  if (/^\w+[<=>]/.test(word) || (isInCapitals && hintFor(word))) complain(message);
  else if (isInCapitals || nearestWord(word, KEYWORDS, 'free')) complain(message, 'warning');
}

const isUrl = (word: Bytes): boolean => /^https?:$/.test(URL.parse(word)?.protocol ?? '');

/** Sets what a word such as `FORMAT=SMS` says. False, if it is no such word. */
function takeOption(recipient: Recipient, word: Bytes, complain: Complain): boolean {
  const [key, value] = splitOption(word) ?? [word.toUpperCase(), undefined];
  const method = METHODS.get(recipient.destination?.method ?? '');
  const change = (changes: Partial<Destination>): void =>
    void (recipient.destination &&= { ...recipient.destination, ...changes });
  const isHttp = method?.takes === 'url' || method?.takes === 'key';
  if (key === 'STOP' && value === undefined) recipient.stops = true;
  else if (key === 'UNMATCHED' && value === undefined) recipient.isForUnmatched = true;
  else if (key === 'DIGEST') {
    const digestSec =
      value === undefined ? DIGEST_SEC : /^\d+s$/.test(value) ? parseInt(value) : durationSec(value, word, complain);
    if (method?.keepsState) complain(`DIGEST is ignored: ${method.keyword} groups alerts itself`, 'warning');
    else change({ digestSec });
  } else if (value === undefined) return false;
  else if (key === 'REPEAT') {
    recipient.repeatSec = Math.max(SHORTEST_REPEAT_SEC, durationSec(value, word, complain) ?? recipient.repeatSec);
  } else if (key === 'FORMAT') {
    const format = FORMATS.find((each) => each === value.toUpperCase().replace('ALERT_', ''));
    if (format && !isHttp) change({ format });
    else if (isHttp) complain(`FORMAT= is ignored: ${method.keyword} has its own`, 'warning');
    else complain(`expected one of ${FORMATS.join(', ')}, but found "${word}"${didYouMean(value, FORMATS)}`);
  } else if (key === 'RETRIES') {
    if (/^\d+$/.test(value)) change({ retries: Number(value) });
    else complain(`expected a number, but found "${word}"`);
  } else if (key === 'TOKEN' && isHttp && /^[!-~]+$/.test(value)) change({ token: value });
  else if (key === 'URL' && method?.takes === 'key' && isUrl(value)) change({ via: value });
  else return false;
  return true;
}

/** Reads the lines of alerts.cfg in turn. */
class Reader {
  readonly rules: AlertRule[] = [];
  private recipient: Recipient | undefined;

  constructor(private readonly defaults: Defaults) {}

  read(words: Bytes[], place: Place, complain: Complain): void {
    if (isFilterWord(words[0] ?? '')) {
      this.rules.push({ place, filter: emptyFilter(), recipients: [] });
      this.recipient = undefined;
    }
    const rule = this.rules.at(-1);
    if (!rule) return complain(`expected a rule such as HOST=* before this line${hintFor(words[0] ?? '')}`);
    const added: Recipient[] = [];
    // After MAIL or SCRIPT, a word that is nothing else is one more recipient.
    let open: Omit<Destination, 'address'> | undefined;
    let faults = 0;
    const note: Complain = (message, severity) => {
      faults++;
      complain(message, severity);
    };
    const add = (destination: Destination | undefined): void => {
      const { repeatSec } = this.defaults;
      added.push(
        (this.recipient = {
          place,
          destination,
          filter: emptyFilter(),
          repeatSec,
          stops: !destination,
          isForUnmatched: false,
        }),
      );
    };
    for (let word; (word = words.shift()) !== undefined;) {
      const [keyword, attached] = splitOption(word) ?? [word.toUpperCase(), undefined];
      const method = METHODS.get(keyword);
      if (isFilterWord(word)) {
        const hasReplaced = addToFilter((this.recipient ?? rule).filter, word, this.defaults, note);
        if (hasReplaced) complain(`${word} replaces the one before it; for both, write one list with commas`);
      } else if (
        method &&
        (!open ||
          ['MAIL', 'SCRIPT'].includes(keyword) ||
          (word === keyword && (method.takes === 'key' || isUrl(words[0] ?? ''))))
      ) {
        if (attached) words.unshift(attached);
        const start = this.start(method, words, place.line, note);
        open = start && ['addresses', 'script'].includes(method.takes) ? start : undefined;
        if (start) add({ ...start, address: words.shift() ?? '' });
        // What follows was meant for that recipient, and must not narrow the one before.
        else
          this.recipient = {
            place,
            destination: undefined,
            filter: emptyFilter(),
            repeatSec: 0,
            stops: false,
            isForUnmatched: false,
          };
      } else if (keyword === 'IGNORE') {
        add(undefined);
        open = undefined;
      } else if (this.recipient && takeOption(this.recipient, word, note)) continue;
      else if (open && !(open.method === 'MAIL' && isUrl(word))) {
        doubtRecipient(word, note);
        add({ ...open, address: word });
      } else
        note(
          `"${shown(word)}" is ignored: expected a criterion, a recipient, or an option of the recipient before it${hintFor(word)}`,
        );
    }
    const last = added.at(-1);
    for (const recipient of added) {
      if (last && recipient !== last) shareWithLast(recipient, last);
      // With one of its limits misspelt, it would silence more than was meant.
      if (recipient.destination || faults === 0) rule.recipients.push(recipient);
      else complain('this IGNORE is left out, because of the fault on its line');
    }
  }

  /** Leaves the first address in `words`. */
  private start(
    method: Method,
    words: Bytes[],
    line: number,
    complain: Complain,
  ): Omit<Destination, 'address'> | undefined {
    const via = method.takes === 'script' ? words.shift() : undefined;
    const [address] = words;
    const isSound = address !== undefined && !isFilterWord(address) && (method.takes !== 'url' || isUrl(address));
    if (isSound) return { method: method.keyword, via, format: via === undefined ? 'TEXT' : 'SCRIPT', line };
    const wanted = {
      addresses: 'an address',
      script: 'a program and a recipient',
      url: 'an http or https URL',
      key: 'a key',
    };
    complain(`expected ${wanted[method.takes]} after ${method.keyword}, so it is left out`);
    if (address !== undefined && !isFilterWord(address)) words.shift();
    return undefined;
  }
}

/** The recipients of one line all have the criteria, format and repeat of its last. */
function shareWithLast(recipient: Recipient, { filter, repeatSec, destination }: Recipient): void {
  Object.assign(recipient, { filter, repeatSec });
  if (!recipient.destination || !destination) return;
  const digestSec = METHODS.get(recipient.destination.method)?.keepsState ? undefined : destination.digestSec;
  recipient.destination = {
    ...recipient.destination,
    format: destination.format,
    digestSec,
    retries: destination.retries,
  };
}

export function parseAlerts(source: Source, defaults: Defaults, env: Environment): AlertRules {
  const diagnostics = [...source.diagnostics];
  const macros = new Map<Bytes, Bytes>();
  const reader = new Reader(defaults);
  const settings = [...new Set(source.lines.flatMap(({ text }) => text.match(/(?<=\$\{)\w+(?=\})/g) ?? []))];
  for (const { file, line, text } of meaningfulLines(source)) {
    const complain: Complain = (message, severity) =>
      diagnostics.push(diagnostic({ file, line }, withoutSecrets(decodeText(message), settings, env), severity));
    const code = /^(?:"[^"]*"?|[^"#])*/.exec(text)?.[0] ?? '';
    const [, name, value] = /^\$([^ \t=]+)=(.*)$/s.exec(code) ?? [];
    const filled = expanded(value ?? code, macros, env, complain);
    if (name === undefined) reader.read(splitWords(filled, complain), { file, line }, complain);
    else macros.set(name, filled.replace(/[ \t]+$/, ''));
  }
  for (const { place, recipients } of reader.rules) {
    if (recipients.length === 0)
      diagnostics.push(diagnostic(place, 'this rule has no recipient; criteria cannot go on over several lines'));
  }
  return { rules: reader.rules.filter(({ recipients }) => recipients.length), diagnostics };
}
