// The rows of a grid. A large site has thousands, and a template run for each took longer than all other work on the pages.
import type { Color } from '../../lib/protocol/colors.js';
import { escapeHtml } from '../render.js';

/** Whatever is empty is left out. */
type Text = string | false | undefined;

export interface GridRow {
  readonly label: string;
  readonly color?: Color;
  readonly url?: Text;
  readonly anchor?: Text;
  readonly tooltip?: Text;
  readonly docUrl?: Text;
  readonly headingHtml?: Text;
  readonly commentHtml?: Text;
  readonly cellsHtml: string;
}

export interface GridGroup {
  readonly headingHtml: string;
  readonly titleHtml: string;
  /** As many in each group; a gap stands for one that it does not use. */
  readonly columns: readonly (Pick<GridRow, 'label' | 'url' | 'anchor'> | false | undefined)[];
  readonly rows: readonly GridRow[];
}

const attribute = (name: string, value: Text): string => (value ? ` ${name}="${escapeHtml(value)}"` : '');

function rowHtml(row: GridRow, opensDocsApart: boolean): string {
  const { color = '', url, docUrl, commentHtml } = row;
  let name = escapeHtml(row.label);
  if (url) name = `<a href="${escapeHtml(url)}">${name}</a>`;
  if (docUrl)
    name += ` <a class="doc" href="${escapeHtml(docUrl)}"${opensDocsApart ? ' target="_blank"' : ''}>notes</a>`;
  if (commentHtml) name += ` <small>${commentHtml}</small>`;
  const head = `<th scope="row"${attribute('title', row.tooltip)}>${name}</th>`;
  return `<tr class="${color}"${attribute('id', row.anchor)}>${head}${row.cellsHtml}<td></td></tr>\n`;
}

/** The view of the `parts/grid` template, if there is anything to show. */
export function gridTable(groups: readonly GridGroup[], opensDocsApart = false): object[] | undefined {
  if (groups.length === 0) return undefined;
  return groups.map(({ headingHtml, titleHtml, columns, rows }) => {
    const headingRow = (html: Text): string =>
      html
        ? `<tr class="title"><th colspan="${columns.length + 2}" scope="rowgroup"><div>${html}</div></th></tr>\n`
        : '\n';
    let rowsHtml = '';
    for (const row of rows) rowsHtml += headingRow(row.headingHtml) + rowHtml(row, opensDocsApart);
    return { headingRow: headingRow(headingHtml), titleHtml, columns, rowsHtml };
  });
}
