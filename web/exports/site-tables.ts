// The CSV files that a site keeps in etc/, such as hostinfo.csv.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { CsvError, parse } from 'csv-parse/sync';
import { contentOf, withPlainSpaces } from '../../lib/config/encoding.js';
import { setting, siteEtc } from '../../lib/config/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { forbidden } from '../http/refusal.js';

export interface Table {
  readonly headings: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

const DELIMITERS = [';', '\t', ',', '|'];
const LARGEST_BYTES = 16 * 1024 * 1024;

/** Without a `delimiter`, it is the one that a `sep=` line names, or else the first of the usual ones in the headings. */
export function parseTable(file: Buffer, delimiter?: string): Table {
  const [, named, text = ''] = /^(?:sep=(.)[\r\n]+)?(.*)$/s.exec(decodeText(withPlainSpaces(contentOf(file)))) ?? [];
  const headings = /^.*[;\t,|].*$/m.exec(text)?.[0].replace(/"[^"]*"/g, '') ?? '';
  const options = {
    delimiter: delimiter ?? named ?? DELIMITERS.find((each) => headings.includes(each)) ?? ';',
    ...{ record_delimiter: ['\r\n', '\n', '\r'], relax_quotes: true, relax_column_count: true },
  };
  let records: string[][];
  try {
    records = parse(text, options);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // Xymon knows no quoting, so its files may have a quote that is never closed.
    records = parse(text, { ...options, quote: false });
  }
  const filled = records.map((cells) => cells.map((cell) => cell.trim())).filter((cells) => cells.some(Boolean));
  // A title or a comment may stand above the headings.
  const start = Math.max(
    0,
    filled.findIndex((cells) => cells.filter(Boolean).length > 1),
  );
  return { headings: filled[start] ?? [], rows: filled.slice(start + 1) };
}

/** Nothing, if there is no such file. Only a .csv file is read, whatever a link or a setting may point at. */
export function readTable(name: string, delimiter?: string): Table | undefined {
  const refusal = forbidden('db takes the name of a .csv file in etc/, such as hostinfo.csv.');
  if (!/^[^./\\\0][^/\\\0]*\.csv$/i.test(name) || Buffer.byteLength(name) > 200) throw refusal;
  const path = join(siteEtc(), name);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) return undefined;
  const isSecret = (['BIGBOARD_WEB_USERS', 'BIGBOARD_WEB_TOKENS', 'BIGBOARD_WEB_GROUPS'] as const).some((secret) => {
    const other = statSync(setting(secret), { throwIfNoEntry: false });
    return other?.ino === stats.ino && other.dev === stats.dev;
  });
  if (isSecret || !/\.csv$/i.test(realpathSync(path))) throw refusal;
  try {
    if (stats.size > LARGEST_BYTES) throw new Error('it is larger than 16 MB');
    return parseTable(readFileSync(path), delimiter);
  } catch (error) {
    throw new UserError(`cannot read etc/${name}: ${errorText(error)}`);
  }
}
