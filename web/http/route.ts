import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Viewer } from '../access/viewer.js';
import type { PageView } from '../frame.js';
import type { Query } from './query.js';
import type { Services } from './services.js';

/** `view` needs a login only where the site asks for one. `all` and `admin` need a viewer whom no group limits. */
export type Access = 'public' | 'view' | 'all' | 'login' | 'admin';

/** One request, from someone who has been let in. What they may see of each host is still for the page to ask. */
export interface Visit {
  readonly services: Services;
  readonly viewer: Viewer;
  readonly query: Query;
  /** Path and query as the browser has them, the base path included. */
  readonly url: string;
  readonly address: string;
  readonly nowSec: number;
  readonly request: FastifyRequest;
  /** For headers, cookies and the status code. */
  readonly reply: FastifyReply;
}

export type Answer =
  | PageView
  /** `flash` is shown on the page that it leads to. */
  | { readonly redirect: string; readonly flash?: string }
  /** With `fileName`, browsers save it. */
  | { readonly type: string; readonly body: string | Buffer | NodeJS.ReadableStream; readonly fileName?: string }
  /** Below XYMONWWWDIR. */
  | { readonly staticFile: string };

export type Handler = (visit: Visit) => Answer | Promise<Answer>;

export interface Route {
  /** Its own name, then any that Hobbit had for it. */
  readonly names: readonly string[];
  readonly under: 'XYMONWEB' | 'CGIBINURL' | 'SECURECGIBINURL';
  readonly access: Access;
  /** It needs no daemon, so `--read-only` has it too. */
  readonly worksOnCopy?: boolean;
  /** It reads the body from `request.raw` itself, whatever its type. */
  readonly readsBody?: boolean;
  readonly get?: Handler;
  /** Refused if another site's page sent it. */
  readonly post?: Handler;
}

export const VIEW = { under: 'CGIBINURL', access: 'view' } as const;
export const PAST = { ...VIEW, worksOnCopy: true } as const;
export const PUBLIC = { ...PAST, access: 'public' } as const;
export const CHANGE = { under: 'SECURECGIBINURL', access: 'login' } as const;
export const ADMIN = { ...CHANGE, access: 'admin' } as const;

export const PLAIN_TEXT = 'text/plain; charset=utf-8';
export const JSON_TYPE = 'application/json; charset=utf-8';

/** A path on this site, so that no link can make us send someone elsewhere. */
export const localPath = (text: string | undefined): string | undefined =>
  text !== undefined && /^\/(?![/\\])[!-~]*$/.test(text) ? text : undefined;
