import { stringify } from 'csv-stringify/sync';
import { invalid } from '../http/refusal.js';

export const CSV_TYPE = 'text/csv; charset=utf-8';

/** Text that a spreadsheet would run as a formula gets an apostrophe. Numbers must be given as numbers to escape that. */
export function csvLines(
  rows: readonly (readonly (string | number)[])[],
  delimiter = ',',
  quotesAllText = false,
): string {
  if (!/^[^"\r\n]$/.test(delimiter)) throw invalid('A delimiter is one character, and no quote.');
  const cast = { string: (text: string): string => (/^\s*[=+\-@＝＋－＠]|^[\t\r]/.test(text) ? `'${text}` : text) };
  // A spreadsheet may take another of these for the delimiter.
  return stringify(rows as unknown[][], {
    delimiter,
    cast,
    quoted_string: quotesAllText,
    quoted_match: /[,;\t][\s"]*[=+\-@]/,
  });
}
