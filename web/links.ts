import { setting } from '../lib/config/settings.js';
import type { Page } from '../lib/hosts/model.js';
import { type Bytes, decodeText } from '../lib/protocol/bytes.js';

export const ASSET_FOLDER = '_assets';

export const urlPart = (name: Bytes): string => encodeURIComponent(decodeText(name));
export const webRoot = (): string => setting('XYMONWEB').replace(/\/$/, '');
export const statusScript = (): string => `${setting('CGIBINURL')}/svcstatus.sh`;
export const graphScript = (): string => `${setting('CGIBINURL')}/showgraph.sh`;
export const titleOf = (page: Page): Bytes => (page.parent ? page.title || page.name : 'Overview');

/** Below XYMONWWWDIR. */
export function pageFile(page: Page): string {
  return page.parent ? decodeText(`${page.path}/${page.name}.html`) : 'xymon.html';
}

export function pageUrl(page: Page): string {
  return `${webRoot()}/${pageFile(page).split('/').map(encodeURIComponent).join('/')}`;
}

export function statusUrl(host: Bytes, column: Bytes): string {
  return `${statusScript()}?HOST=${urlPart(host)}&SERVICE=${urlPart(column)}`;
}

/** The links from the top down to this page. */
export function trailTo(page: Page | undefined): { url: string; label: string }[] {
  if (!page) return [];
  return [...trailTo(page.parent), { url: pageUrl(page), label: decodeText(titleOf(page)).replace(/<[^>]*>/g, '') }];
}
