// Text from the network, made safe to show.
import xss from 'xss';
import { type Bytes, decodeText, firstLine } from '../lib/protocol/bytes.js';
import { COLORS } from '../lib/protocol/colors.js';
import { basePath, isOwnPath } from './links.js';
import { render } from './render.js';

// The package's types describe named exports that Node cannot see in it.
const { escapeAttrValue, FilterXSS, friendlyAttrValue, safeAttrValue } = xss as unknown as typeof import('xss');

const CELL_ATTRIBUTES = ['align', 'valign', 'colspan', 'rowspan', 'bgcolor'];
const BARE_TAGS =
  'b i u s em strong small big tt code sub sup br hr p h1 h2 h3 h4 h5 h6 ul ol li dl dt dd blockquote center span ' +
  'div pre caption thead tbody tfoot';
const ALLOWED: Record<string, string[]> = {
  ...Object.fromEntries(BARE_TAGS.split(' ').map((tag) => [tag, []])),
  ...{ a: ['href', 'title'], img: ['src', 'alt', 'title', 'width', 'height'], font: ['color'], table: ['border'] },
  ...{ tr: CELL_ATTRIBUTES, td: CELL_ATTRIBUTES, th: CELL_ATTRIBUTES },
};
const VOID_TAGS = ['br', 'hr', 'img'];
const TABLE_PARTS = ['tr', 'td', 'th', 'caption', 'thead', 'tbody', 'tfoot'];
/** These end one of their own kind by themselves, and with it all that is open inside that. */
const SELF_ENDING: Record<string, readonly string[] | undefined> = {
  ...{ td: ['td', 'th'], th: ['td', 'th'], tr: ['tr'] },
  ...{ li: ['li'], dt: ['dt', 'dd'], dd: ['dt', 'dd'] },
};
const FENCES = ['table', 'ul', 'ol', 'dl'];
const DEEPEST = 100;
const ANY_COLOR = `(${COLORS.join('|')})`;

/** Pictures come from this site only. A path of this site gets the base path of a proxy. */
function safeUrl(name: string, written: string): string {
  const url = friendlyAttrValue(written);
  const scheme = URL.parse(url, 'http://localhost')?.protocol ?? '';
  if (name === 'src' ? !/^\/[\w.-]/.test(url) : !/^(?:https?|ftp|mailto|tel):$/.test(scheme)) return '';
  return escapeAttrValue(isOwnPath(url) ? basePath() + url : url);
}

const filter = new FilterXSS({
  allowList: ALLOWED,
  safeAttrValue: (tag, name, value, css) =>
    ['src', 'href'].includes(name) ? safeUrl(name, value) : safeAttrValue(tag, name, value, css),
});

const ATTRIBUTE = String.raw`\s+(?:[\w:-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'|[^\s"'<>]+)|border|nowrap|noshade|compact)`;
/** A `<` that starts no comment and no well-formed tag, as in `a<b and c>d`. */
const LONE_BRACKET = new RegExp(String.raw`<(?!!--|/?[a-z][a-z\d]*(?:${ATTRIBUTE}){0,30}\s*/?>)`, 'gi');
const ICON = new RegExp(String.raw`<img [^<>]{0,200}?/${ANY_COLOR}(?:-\w+)?\.gif[^<>]*>`, 'gi');
const TAG_OR_MARK = new RegExp(`<(/?)([a-z\\d]+)[^>]*>|&${ANY_COLOR}(?![a-z]*=)(?:-acked|-recent)?`, 'g');

/** Leaves nothing open that would swallow the rest of the page, and closes nothing of the page's own. */
class Balance {
  private readonly open: string[] = [];

  tag(html: string, name: string, isClosing: boolean): string {
    const { open } = this;
    if (VOID_TAGS.includes(name)) return isClosing ? '' : html;
    const inCell = open.lastIndexOf('table');
    if (isClosing) return open.lastIndexOf(name) < Math.max(0, inCell) ? '' : this.closeFrom(open.lastIndexOf(name));
    if (open.length >= DEEPEST || (TABLE_PARTS.includes(name) && inCell < 0)) return '';
    const ended = open.findLastIndex((each) => SELF_ENDING[name]?.includes(each));
    const closers = ended > open.findLastIndex((each) => FENCES.includes(each)) ? this.closeFrom(ended) : '';
    open.push(name);
    return closers + html;
  }

  closeFrom(depth: number): string {
    return this.open.splice(depth).reduceRight((html, name) => `${html}</${name}>`, '');
  }
}

/** Keeps harmless markup, shows the rest as typed, and turns `&red` and its like into marks. */
export function safeHtml(text: Bytes): string {
  if (!/[<>&]/.test(text)) return decodeText(text);
  const decoded = decodeText(text);
  const lastCommentEnd = decoded.lastIndexOf('-->');
  const prepared = decoded
    .replace(/<!--/g, (start, at: number) => (at < lastCommentEnd ? start : '&lt;!--'))
    .replace(LONE_BRACKET, '&lt;')
    .replace(ICON, (_, color: string) => `&${color.toLowerCase()}`);
  const balance = new Balance();
  const html = filter
    .process(prepared)
    .replace(TAG_OR_MARK, (found, slash: string, name: string, color: string | undefined) =>
      color ? render('parts/mark', { color }) : balance.tag(found, name, slash === '/'),
    );
  return html + balance.closeFrom(0);
}

const ENTITIES: Record<string, string> = { lt: '<', gt: '>', quot: '"', amp: '&', nbsp: ' ' };

/** Without markup, for lists, tooltips and feeds. It is text, and so still needs escaping. */
export function plainText(text: Bytes): string {
  return safeHtml(text)
    .replace(/<[^>]*>/g, (tag) => (/^<(?:br|t[dh]|li|p)\b/.test(tag) ? ' ' : ''))
    .replace(/&(lt|gt|quot|amp|nbsp);/g, (_, name: string) => ENTITIES[name] ?? '')
    .replace(/\s+/g, ' ')
    .trim();
}

/** A marked line that is a sentence, and no row of a table: it may wrap on a narrow screen. */
const FINDING = /^<span class="mark[^>]*><\/span>(?!.* {3})[^<\n]*$/gm;

/** A status text, from its colour word on, for the `status` template. */
export function statusParts(text: Bytes): { headline: string; body: string } {
  const rest = text.replace(/^[a-zA-Z]*/, '');
  const head = firstLine(rest);
  // A table that starts on the first line goes on below it.
  if (/<table/i.test(head)) return { headline: '', body: safeHtml(rest).trim() };
  const body = safeHtml(rest.slice(head.length + 1).replace(/^\n+/, '')).trimEnd();
  return { headline: safeHtml(head).trim(), body: body.replace(FINDING, '<span class="finding">$&</span>') };
}
