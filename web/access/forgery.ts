import type { IncomingHttpHeaders } from 'node:http';

/**
 * Whether a page of another site made a browser send this. Browsers say where each POST comes from, and no page can
 * change that; a script that says nothing has no cookie or saved password to be tricked out of.
 */
export function isForged(headers: IncomingHttpHeaders, ownHosts: readonly string[]): boolean {
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const source = headers.origin ?? headers.referer;
  return source !== undefined && !ownHosts.includes(URL.parse(source)?.host ?? '/');
}
