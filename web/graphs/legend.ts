const PREFIXES = ['a', 'f', 'p', 'n', 'µ', 'm', '', 'k', 'M', 'G', 'T', 'P', 'E'];
const PLAIN = PREFIXES.indexOf('');
const CONVERSION = /%(?:([-+ 0#]*)(\d{0,2})(?:\.(\d{0,2}))?l([feEgGF])|([sS%]))/g;
const LAYOUT_CODE = /\\[nlrcjgsu.]$/;

export interface LegendItem {
  readonly text: string;
  /** Of the swatch before it. */
  readonly color?: string | undefined;
}

/** The power of `base` that brings a value between 1 and `base`. */
export function magnitudeOf(value: number, base: number): number {
  if (value === 0 || !Number.isFinite(value)) return 0;
  return Math.max(-PLAIN, Math.min(PLAIN, Math.floor(Math.log(Math.abs(value)) / Math.log(base) + 1e-12)));
}

export const prefixOf = (magnitude: number): string => PREFIXES[PLAIN + magnitude] ?? '';

/** C rounds an exact half to the even digit, and JavaScript upwards. */
function fixed(value: number, digits: number): string {
  const exact = value.toFixed(Math.min(100, digits + 30));
  const isHalf = /[02468]\.?50{29}$/.test(exact);
  return isHalf ? exact.slice(0, -30).replace(/\.$/, '') : value.toFixed(digits);
}

function digitsOf(size: number, conversion: string, precision: number): string {
  const scientific = (digits: number): string => size.toExponential(digits).replace(/e([-+])(\d)$/, 'e$10$2');
  if (conversion === 'f') return fixed(size, precision);
  if (conversion === 'e') return scientific(precision);
  const significant = precision || 1;
  const exponent = Number(size.toExponential(significant - 1).split('e')[1]);
  const text =
    exponent < -4 || exponent >= significant ? scientific(significant - 1) : fixed(size, significant - 1 - exponent);
  return text.replace(/(\.\d*?)0*(?=e|$)/, '$1').replace(/\.(?=e|$)/, '');
}

function numberText(value: number, flags: string, width: number, precision: number, conversion: string): string {
  if (Number.isNaN(value)) return '-'.padStart(width);
  const sign = value < 0 ? '-' : (/[+ ]/.exec(flags)?.[0] ?? '');
  const digits = Number.isFinite(value) ? digitsOf(Math.abs(value), conversion.toLowerCase(), precision) : 'inf';
  if (flags.includes('-')) return (sign + digits).padEnd(width);
  return flags.includes('0') ? sign + digits.padStart(width - sign.length, '0') : (sign + digits).padStart(width);
}

/** The milliseconds of each unit, and for the small letters how many make the next. */
const DURATION_UNITS: Record<string, readonly [number, number?]> = {
  ...{ W: [604_800_000], D: [86_400_000], H: [3_600_000], M: [60_000], S: [1000] },
  ...{ d: [86_400_000, 7], h: [3_600_000, 24], m: [60_000, 60], s: [1000, 60], f: [1, 1000] },
};

export function durationText(format: string, milliseconds: number): string {
  return format.replace(
    /%(0?)(\d{0,2})(?:\.(\d))?(.)/g,
    (whole, ...[zero, width, digits, letter = '']: (string | undefined)[]) => {
      const [size, modulus = Infinity] = DURATION_UNITS[letter] ?? [];
      if (!size) return letter === '%' ? '%' : whole;
      const count = (milliseconds / size) % modulus;
      return (digits ? count.toFixed(Number(digits)) : String(Math.floor(count))).padStart(Number(width), zero || ' ');
    },
  );
}

/** Gathers the rows under a graph. */
export class Legend {
  readonly rows: LegendItem[][] = [];
  private isRowOpen = false;
  private isGlued = false;
  /** What the last `%s` chose, for `%S`. */
  private magnitude: number | undefined;

  constructor(private readonly base: number) {}

  /** `write` turns the text without its layout codes into what is shown. */
  add(written: string, write: (text: string) => string, color?: string): void {
    const code = LAYOUT_CODE.exec(written)?.[0][1] ?? '';
    const text = write(written.replace(LAYOUT_CODE, '').replaceAll('\\t', '  '));
    const row = this.isRowOpen ? this.rows.at(-1) : undefined;
    const previous = this.isGlued && !color ? row?.pop() : undefined;
    const item = previous ? { ...previous, text: previous.text.trimEnd() + text } : { text, color };
    if (row) row.push(item);
    else if (text.trim() || color) this.rows.push([item]);
    this.isGlued = code === 'g';
    this.isRowOpen = (row !== undefined || text.trim() !== '' || color !== undefined) && !/[nlrcjs]/.test(code);
  }

  /** By a format such as `%5.1lf %s`. An unknown value is a dash. */
  format(format: string, value: number): string {
    const scaling = [...format.matchAll(CONVERSION)].find(([, , , , , letter]) => letter && letter !== '%')?.[5];
    if (scaling === 's' || (scaling === 'S' && this.magnitude === undefined && value)) {
      this.magnitude = magnitudeOf(value, this.base);
    }
    const magnitude = scaling ? (this.magnitude ?? 0) : 0;
    return format.replace(CONVERSION, (_, ...groups: (string | undefined)[]) => {
      const [flags = '', width, precision = '6', conversion, letter] = groups;
      if (!conversion) return letter === '%' ? '%' : prefixOf(magnitude) || ' ';
      return numberText(value / this.base ** magnitude, flags, Number(width), Number(precision), conversion);
    });
  }
}
