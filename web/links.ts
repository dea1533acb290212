import { setting } from '../lib/config/settings.js';
import type { HostsConfig, Page } from '../lib/hosts/model.js';
import { type Bytes, decodeText } from '../lib/protocol/bytes.js';

export const ASSET_FOLDER = '_assets';
export const API = '/api/v1';

export interface Link {
  readonly url: string;
  readonly label: string;
}

/** One that is `undefined` is left out. Names must have been decoded. */
export type Parameters = Readonly<Record<string, string | number | undefined>>;

const withoutEndSlash = (path: string): string => path.replace(/\/+$/, '');
const webHost = (): URL | null => URL.parse(setting('XYMONWEBHOST'));

let base: string | undefined;
/** The path under which a reverse proxy shows this server. Every link starts with it. */
export const basePath = (): string => (base ??= withoutEndSlash(webHost()?.pathname ?? '').replace(/^[^/].*/, ''));

/** Without the base path. */
export const prefixOf = (name: 'XYMONWEB' | 'CGIBINURL' | 'SECURECGIBINURL'): string => withoutEndSlash(setting(name));

/** Whether a path without the base path is one of this server's. */
export function isOwnPath(path: string): boolean {
  const prefixes = [
    prefixOf('XYMONWEB'),
    prefixOf('CGIBINURL'),
    prefixOf('SECURECGIBINURL'),
    API,
    '/metrics',
    '/healthz',
  ];
  return (
    /^\/(?!\/)/.test(path) &&
    prefixes.some((prefix) => path.startsWith(prefix) && /^(?:[/?]|$)/.test(path.slice(prefix.length)))
  );
}

export const urlPart = (name: Bytes): string => encodeURIComponent(decodeText(name));
export const webRoot = (): string => basePath() + prefixOf('XYMONWEB');
/** For what is read away from the site, such as a feed. */
export const absoluteUrl = (path: string): string => (webHost()?.origin ?? '') + path;

export function withQuery(path: string, parameters: Parameters): string {
  let query = '';
  for (const key in parameters) {
    const value = parameters[key];
    if (value !== undefined) query += `${query ? '&' : '?'}${key}=${encodeURIComponent(value).replaceAll('%3A', ':')}`;
  }
  return path + query;
}

let cgiRoot: string | undefined;
export const cgiUrl = (name: string, parameters: Parameters = {}): string =>
  withQuery(`${(cgiRoot ??= basePath() + prefixOf('CGIBINURL'))}/${name}`, parameters);
export const secureUrl = (name: string, parameters: Parameters = {}): string =>
  withQuery(`${basePath()}${prefixOf('SECURECGIBINURL')}/${name}`, parameters);

export const statusUrl = (host: Bytes, column: Bytes): string =>
  cgiUrl('svcstatus.sh', { HOST: decodeText(host), SERVICE: decodeText(column) });
export const infoUrl = (host: Bytes): string => statusUrl(host, setting('INFOCOLUMN'));
export const historyUrl = (host: Bytes, column: Bytes): string =>
  cgiUrl('history.sh', { HISTFILE: decodeText(`${host}.${column}`) });
/** The status as it was at a time. */
export const pastStatusUrl = (host: Bytes, column: Bytes, timeMs: number): string =>
  cgiUrl('historylog.sh', { HOST: decodeText(host), SERVICE: decodeText(column), at: timeMs / 1000 });

/** For a parameter that takes a pattern: this name and no other. */
export const exactPattern = (name: Bytes): string => `^${decodeText(name).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`;

export const titleOf = (page: Page): Bytes => (page.parent ? page.title || page.name : 'Overview');
export const labelOf = (page: Page): string => decodeText(titleOf(page)).replace(/<[^>]*>/g, '');

/** Below XYMONWWWDIR. */
export function pageFile(page: Page): string {
  return page.parent ? decodeText(`${page.path}/${page.name}.html`) : 'xymon.html';
}

export function pageUrl(page: Page, root = webRoot()): string {
  return `${root}/${pageFile(page).split('/').map(encodeURIComponent).join('/')}`;
}

/** The links from the top down to this page. */
export function trailTo(page: Page | undefined, urlOf: (page: Page) => string = pageUrl): Link[] {
  return page ? [...trailTo(page.parent, urlOf), { url: urlOf(page), label: labelOf(page) }] : [];
}

/** The way back to a host's row. */
export function trailToHost(config: HostsConfig, name: Bytes, parameters: Parameters = {}): Link[] {
  const own = config.hosts.get(name.toLowerCase())?.page ?? config.top;
  return trailTo(own, (page) => withQuery(pageUrl(page), parameters) + (page === own ? `#${urlPart(name)}` : ''));
}

/** This address with some parameters changed, whatever their case. One that is `undefined` goes. */
export function withChanged(url: string, changes: Readonly<Record<string, string | number | undefined>>): string {
  const [path = '', raw = ''] = url.split(/\?(.*)/s);
  const names = Object.keys(changes).map((name) => name.toLowerCase());
  const parameters = new URLSearchParams(
    [...new URLSearchParams(raw)].filter(
      ([name, value]) => !names.includes(name.toLowerCase()) && (value !== '' || name === 'wall'),
    ),
  );
  for (const [name, value] of Object.entries(changes)) if (value !== undefined) parameters.set(name, String(value));
  return parameters.size ? `${path}?${parameters.toString()}` : path;
}
