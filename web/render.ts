import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Handlebars from 'handlebars';
import xss from 'xss';
import { packageRoot } from '../lib/process/installation.js';
import { type Bytes, decodeText, firstLine } from '../lib/protocol/bytes.js';
import { COLORS, type Color } from '../lib/protocol/colors.js';
import { ASSET_FOLDER, webRoot } from './links.js';

export const ASSETS = join(packageRoot, 'web', 'assets');

export const HTML = 'text/html; charset=utf-8';

const templates = new Map<string, HandlebarsTemplateDelegate>();

export function render(name: string, view: object): string {
  let template = templates.get(name);
  if (!template) {
    template = Handlebars.compile(readFileSync(join(packageRoot, 'web', 'templates', `${name}.hbs`), 'utf8').trimEnd());
    templates.set(name, template);
  }
  // Every attribute is quoted, so "=" needs no escape, and scripts that scrape links expect it plain.
  return template(view).replaceAll('&#x3D;', '=');
}

export interface Frame {
  readonly title: string;
  readonly color: Color;
  readonly trail: readonly { url: string; label: string }[];
  /** On a generated page: its file, by which its script finds it in the pulse. */
  readonly file?: string;
  readonly alarm?: string | undefined;
}

export function renderPage(name: string, view: Frame & Record<string, unknown>): string {
  return render('frame', {
    ...view,
    root: webRoot(),
    assets: `${webRoot()}/${ASSET_FOLDER}`,
    content: render(name, view),
  });
}

// The package's types describe named exports that Node cannot see in it.
const { FilterXSS } = xss as unknown as typeof import('xss');
const CELL_ATTRIBUTES = ['align', 'valign', 'colspan', 'rowspan'];
const BARE_TAGS =
  'b i u em strong small big tt code sub sup br hr p h1 h2 h3 h4 ul ol li center span caption thead tbody';
/** Tags are not balanced, so none is allowed that could close one of the page's own. */
const filter = new FilterXSS({
  allowList: {
    ...Object.fromEntries(BARE_TAGS.split(' ').map((tag) => [tag, []])),
    ...{
      a: ['href', 'title'],
      font: ['color'],
      table: ['border'],
      tr: CELL_ATTRIBUTES,
      td: CELL_ATTRIBUTES,
      th: CELL_ATTRIBUTES,
    },
  },
  onIgnoreTag: (tag) => (['pre', 'div'].includes(tag) ? '' : undefined),
});
const TAG_OR_MARK = new RegExp(`<[^>]*>|&(${COLORS.join('|')})(?:-acked|-recent)?`, 'g');

/** Keeps harmless markup, shows the rest as typed, and turns `&red` and its like into marks. */
export function safeHtml(text: Bytes): string {
  return filter
    .process(decodeText(text))
    .replace(TAG_OR_MARK, (found, color: string | undefined) => (color ? render('mark', { color }) : found));
}

/** A status text, from its colour word on, for the `status` template. */
export function statusParts(text: Bytes): { headline: string; body: string } {
  const head = firstLine(text);
  return {
    headline: safeHtml(head.replace(/^[a-zA-Z]*/, '')).trim(),
    body: safeHtml(text.slice(head.length + 1)).trimEnd(),
  };
}
