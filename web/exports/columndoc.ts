import { join } from 'node:path';
import { unescape } from 'node:querystring';
import { setting } from '../../lib/config/settings.js';
import { namesIn } from '../../lib/files/folders.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { isOneWord } from '../http/query.js';
import { invalid } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { webRoot } from '../links.js';
import { noteSubject } from '../views/doc-links.js';
import { describeColumn } from './column-descriptions.js';
import { rowView } from './csvinfo.js';
import { readTable } from './site-tables.js';

/** What a column means: by the site's help page, else by its columndoc.csv, else in our words. The query is the name. */
export function columnDoc({ query }: Visit): Answer {
  const column = unescape(query.raw.replace(/=?(?:&.*)?$/s, ''));
  if (!isOneWord(encodeText(column))) throw invalid('This page needs the name of a column, as in columndoc.sh?disk.');
  const key = column.toLowerCase();
  const help = namesIn(join(setting('XYMONWWWDIR'), 'help')).find((file) => file !== key && noteSubject(file) === key);
  if (help) return { redirect: `${webRoot()}/help/${encodeURIComponent(help)}` };
  const table = readTable('columndoc.csv');
  const row = table?.rows.find(([name]) => name?.toLowerCase() === key);
  const title = `The ${column} column`;
  if (table && row) return { template: 'table-rows', title, rows: [rowView(table, row, 1)] };
  return { template: 'columndoc', title, column, description: describeColumn(key) };
}
