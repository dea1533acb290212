// Loads no part of the NATS client, so a site without NATS pays nothing for importing it.
import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { setting } from '../config/settings.js';
import { UserError } from '../process/errors.js';

interface NatsServers {
  /** As `host:port`. */
  readonly servers: string[];
  readonly wantsTls: boolean;
  readonly login: { user: string; pass: string } | { token: string } | undefined;
}

export const usesNats = (): boolean => setting('BIGBOARD_NATS').trim() !== '';

/** Reads a list like `nats://user:password@a:4222,nats://b`. An error never shows it, since it may hold a password. */
export function parseServers(list: string): NatsServers {
  const urls = list
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((entry, index) => {
      const url = URL.parse(entry.includes('://') ? entry : `nats://${entry}`);
      if (url && /^(?:nats|tls):$/.test(url.protocol) && url.hostname && url.pathname.length < 2) return url;
      throw new UserError(
        `BIGBOARD_NATS takes URLs like nats://host:4222 or tls://host, but entry ${index + 1} is none`,
      );
    });
  // The client would take no servers to mean its default one.
  if (urls.length === 0) throw new UserError('BIGBOARD_NATS takes URLs like nats://host:4222, but found none');
  const logins = new Set(
    urls.filter(({ username }) => username).map(({ username, password }) => `${username}:${password}`),
  );
  if (logins.size > 1) throw new UserError('BIGBOARD_NATS takes one login for all its servers, but found several');
  const [user, pass] = [...logins].flatMap((login) => login.split(':').map(unescape));
  return {
    servers: urls.map(({ hostname, port }) => `${hostname}:${port || 4222}`),
    wantsTls: urls.some(({ protocol }) => protocol === 'tls:'),
    login: user === undefined ? undefined : pass ? { user, pass } : { token: user },
  };
}

function plainName(name: 'BIGBOARD_NATS_SITE' | 'BIGBOARD_NODE'): string {
  if (/^[A-Za-z\d-]{0,64}$/.test(setting(name))) return setting(name);
  throw new UserError(`${name} takes letters, digits and dashes, but found "${setting(name)}"`);
}

/** Starts every subject and stream, so that several sites can share one NATS. */
export const siteName = (): string => plainName('BIGBOARD_NATS_SITE') || 'bigboard';

/** This home among the site's others. It is the same for all its programs, and after a restart. */
export function nodeName(): string {
  const home = createHash('sha256')
    .update(`${hostname()} ${resolve(setting('XYMONTMP'))}`)
    .digest('hex')
    .slice(0, 6);
  return (
    plainName('BIGBOARD_NODE') ||
    `${hostname()
      .replace(/\..*/, '')
      .replace(/[^A-Za-z\d]/g, '-')}-${home}`
  );
}
