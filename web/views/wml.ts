import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { worstColor } from '../../lib/protocol/colors.js';
import { isSafeName } from '../../lib/protocol/names.js';
import type { Cell } from '../model/cells.js';
import type { Overview, Row } from '../model/overview.js';
import { listOf } from '../model/propagation.js';
import type { Status } from '../model/statuses.js';
import { render } from '../render.js';
import { plainText } from '../status-text.js';
import { withoutControls } from './feed.js';

/** The host's WML tag, or else its NK tag, replaces the site's list, unless it starts with + or -. */
function isChosen({ column, color }: Cell, { items }: Row, siteList: string): boolean {
  const [own, name] = [listOf(items.WML ?? items.NK), column.toLowerCase()];
  if ((color !== 'red' && color !== 'yellow') || own.includes(`-${name}`) || !isSafeName(name)) return false;
  const names = /^[^+-]/.test(own[0] ?? '') ? own : [...listOf(siteList || '*'), ...own];
  return names.some((each) => ['*', name].includes(each.replace(/^\+/, '')));
}

/** The cards for WAP browsers, by their files. */
export function wmlCards(
  overview: Overview,
  siteList: string,
  detailOf: (host: Bytes, column: Bytes) => Status | undefined,
): Map<string, string> {
  const cards = new Map<string, string>();
  const add = (name: Bytes, view: object): string => {
    const file = `${decodeText(name)}.wml`;
    cards.set(
      `wml/${file}`,
      withoutControls(render('wml', { title: decodeText(name), ...view })).replaceAll('$', '$$$$'),
    );
    return encodeURIComponent(file);
  };
  const hosts = overview.troubled('nongreen').flatMap((row) => {
    const links = row.cells
      .filter((cell) => isChosen(cell, row, siteList))
      .map(({ column, color }) => {
        const text = `${color} ${plainText(detailOf(row.name, column)?.reason ?? '')}`;
        return { color, label: decodeText(column), url: add(`${row.name}.${column}`, { text }) };
      });
    const color = links.map((link) => link.color).reduce(worstColor, 'green');
    return links.length ? { color, label: decodeText(row.name), url: add(row.name, { links }) } : [];
  });
  const text = hosts.map(({ color }) => color).reduce(worstColor, 'green');
  for (const name of ['nongreen', 'index']) add(name, { title: 'Problems', text, links: hosts });
  return cards;
}
