import { errorText } from '../../lib/process/errors.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { compileOutsidePattern, type Pattern } from '../../lib/regex/pattern.js';
import { invalid } from './refusal.js';

const LAST_SEC = 2 ** 33;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const WRITTEN_TIME = /^(\d{4})[/-](\d\d?)[/-](\d\d?)(?:[@T ](\d\d?):(\d\d)(?::(\d\d))?)?$/;

/** A blank would let a parameter add words to a command that the daemon takes from us on trust. */
export const isOneWord = (name: Bytes): boolean => /^[!-~\x80-\xff]{1,255}$/.test(name);

/** By the server's clock. Nothing, for a day or an hour that no calendar has. The month may be a name. */
export function localSeconds(parts: readonly (string | undefined)[]): number | undefined {
  const named = MONTHS.indexOf(parts[1]?.slice(0, 3).toLowerCase() ?? '') + 1;
  const [year = NaN, month = NaN, day = NaN, hour = 0, minute = 0, second = 0] = parts.map((part, index) =>
    index === 1 && named ? named : Number(part ?? (index < 3 ? NaN : 0)),
  );
  const date = new Date(year, month - 1, day, hour, minute, second);
  const isTrue = date.getMonth() === month - 1 && date.getDate() === day && minute < 60 && second < 60 && year >= 1970;
  return isTrue && date.getTime() < LAST_SEC * 1000 ? date.getTime() / 1000 : undefined;
}

/** The parameters of a URL and of a posted form, in any case. Each reader gives nothing for one that is missing or empty. */
export class Query {
  private readonly values = new Map<string, string[]>();
  /** As it stands after the `?`. */
  readonly raw: string;

  constructor(url: string, form = '') {
    this.raw = url.includes('?') ? url.slice(url.indexOf('?') + 1) : '';
    for (const [key, value] of [...new URLSearchParams(this.raw), ...new URLSearchParams(form)]) {
      if (!this.values.get(key.toLowerCase())?.push(value)) this.values.set(key.toLowerCase(), [value]);
    }
  }

  /** In lower case. */
  names(): string[] {
    return [...this.values.keys()];
  }

  /** The last of that name. Unlike the other readers, it tells an empty one from a missing one. */
  get(name: string): string | undefined {
    return this.values.get(name.toLowerCase())?.at(-1);
  }

  all(name: string): string[] {
    return (this.values.get(name.toLowerCase()) ?? []).filter(Boolean);
  }

  bytes(name: string): Bytes | undefined {
    return encodeText(this.get(name) ?? '') || undefined;
  }

  number(name: string): number | undefined {
    const text = this.get(name)?.trim();
    if (text && !(Math.abs(Number(text)) < 1e15)) throw invalid(`${name} takes a number.`);
    return text ? Number(text) : undefined;
  }

  /** In seconds, from a Unix time, `YYYY/MM/DD@HH:MM:SS`, or a form's `YYYY-MM-DDTHH:MM`. */
  time(name: string): number | undefined {
    const text = this.get(name)?.trim();
    if (!text) return undefined;
    const seconds = /^\d+(?:\.\d+)?$/.test(text) ? Number(text) : localSeconds(WRITTEN_TIME.exec(text)?.slice(1) ?? []);
    if (seconds === undefined || seconds >= LAST_SEC)
      throw invalid(`${name} takes a time such as 2027-01-06 12:00, or a Unix time.`);
    return seconds;
  }

  /** A time that comes as year, month, day and perhaps hour, minute and second, under these names. */
  timeInParts(names: readonly string[]): number | undefined {
    const parts = names.map((name) => this.get(name) || undefined);
    if (parts.every((part) => part === undefined)) return undefined;
    const seconds = localSeconds(parts);
    if (seconds === undefined) throw invalid(`${names.join(', ')} do not give a date and a time.`);
    return seconds;
  }

  /** It matches bytes, in any case. */
  pattern(name: string): Pattern | undefined {
    const source = this.bytes(name);
    try {
      return source === undefined ? undefined : compileOutsidePattern(source);
    } catch (error) {
      throw invalid(`${name}: ${errorText(error)}.`);
    }
  }

  /** Whether a text fits the pattern `wanted` and not the pattern `refused`. Nothing, if there is neither. */
  matcher(wanted: string, refused = ''): ((text: Bytes) => boolean) | undefined {
    const [yes, no] = [this.pattern(wanted), refused ? this.pattern(refused) : undefined];
    return (yes ?? no) && ((text) => (yes?.test(text) ?? true) && !no?.test(text));
  }
}
