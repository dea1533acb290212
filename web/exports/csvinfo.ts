import { encodeText } from '../../lib/protocol/bytes.js';
import type { PageView } from '../frame.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { trailToHost } from '../links.js';
import { safeHtml } from '../status-text.js';
import { readTable, type Table } from './site-tables.js';

const MOST_SHOWN = 100;

/** A row's cells with their headings, for the `table-rows` template. */
export function rowView({ headings }: Table, row: readonly string[], from = 0): object[] {
  return row.flatMap((cell, index) =>
    index >= from && (cell || headings[index]) ? { label: headings[index], html: safeHtml(encodeText(cell)) } : [],
  );
}

/** The rows of a CSV file that have `key` in `column`. */
export function csvInfo({ services, viewer, query }: Visit): PageView {
  const [key, name] = [query.get('key')?.trim(), query.get('db') || 'hostinfo.csv'];
  const [column, delimiter] = [query.number('column') ?? 0, query.get('delimiter') || undefined];
  if (!key) throw invalid('This page needs a key to look for, such as key=www.example.com.');
  if (delimiter && !/^[^"\r\n]$/.test(delimiter)) throw invalid('A delimiter is one character, and no quote.');
  const table = readTable(name, delimiter);
  if (!table) throw new Refusal(404, 'No such file', `This site has no etc/${name}.`);
  if (table.headings.length > 0 && table.headings[column] === undefined)
    throw invalid(`column takes a number from 0 to ${table.headings.length - 1}.`);
  const config = services.hosts();
  const isOwnHost = (text = ''): boolean =>
    config.hosts.has(encodeText(text).toLowerCase()) && viewer.maySee(encodeText(text));
  const rows = table.rows.filter(
    (row) =>
      row[column]?.toLowerCase() === key.toLowerCase() && (viewer.seesAll || isOwnHost(key) || isOwnHost(row[0])),
  );
  if (rows.length === 0) throw new Refusal(404, 'Nothing found', `${name} has no row for ${key} that you may see.`);
  return {
    template: 'table-rows',
    title: key,
    remark: `From ${name}${rows.length > MOST_SHOWN ? `, the first ${MOST_SHOWN} of ${rows.length} rows` : ''}`,
    trail: isOwnHost(key) ? trailToHost(config, encodeText(key)) : [],
    rows: rows.slice(0, MOST_SHOWN).map((row) => rowView(table, row)),
  };
}
