import type { FastifySchema } from 'fastify';
import type { Visit } from '../http/route.js';
import { API } from '../links.js';
import type { EventStream } from './event-stream.js';
import type { ServerMetrics } from './server-metrics.js';

/** What lasts from one request to the next. */
export interface Server {
  readonly stream: EventStream;
  metrics(): Promise<ServerMetrics>;
}

export interface Endpoint {
  /** For the OpenAPI document. */
  readonly schema: FastifySchema & { readonly response: object };
  answer(visit: Visit, server: Server): Promise<unknown>;
}

export interface ApiRoute {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  readonly access: 'public' | 'view' | 'token';
  readonly worksOnCopy?: boolean;
  readonly isEndless?: boolean;
  /** On first use, since the schema library takes longer to load than the rest of the web server. */
  load(): Promise<Endpoint>;
}

export const DOCUMENT_PATH = `${API}/openapi.json`;

const LIVE = { method: 'GET', access: 'view' } as const;
const PAST = { ...LIVE, worksOnCopy: true } as const;
const PUBLIC = { ...PAST, access: 'public' } as const;
const CHANGE = { method: 'POST', access: 'token' } as const;

export const API_ROUTES: readonly ApiRoute[] = [
  { ...LIVE, path: `${API}/board`, load: async () => (await import('./board.js')).getBoard },
  { ...LIVE, path: `${API}/status`, load: async () => (await import('./status.js')).getStatus },
  { ...PAST, path: `${API}/hosts`, load: async () => (await import('./hosts.js')).getHosts },
  { ...PAST, path: `${API}/history`, load: async () => (await import('./history.js')).getHistory },
  { ...PAST, path: `${API}/history/board`, load: async () => (await import('./board.js')).getPastBoard },
  { ...PAST, path: `${API}/availability`, load: async () => (await import('./availability.js')).getAvailability },
  { ...LIVE, path: `${API}/series`, load: async () => (await import('./series.js')).listSeries },
  { ...LIVE, path: `${API}/series/data`, load: async () => (await import('./series.js')).getSeries },
  { ...LIVE, path: `${API}/schedule`, load: async () => (await import('./maintenance.js')).getSchedule },
  { ...LIVE, path: `${API}/events`, isEndless: true, load: async () => (await import('./signs-of-life.js')).getEvents },

  { ...CHANGE, path: `${API}/status`, load: async () => (await import('./sent-statuses.js')).postStatus },
  { ...CHANGE, path: `${API}/statuses`, load: async () => (await import('./sent-statuses.js')).postStatuses },
  { ...CHANGE, path: `${API}/ack`, load: async () => (await import('./maintenance.js')).postAck },
  { ...CHANGE, path: `${API}/disable`, load: async () => (await import('./maintenance.js')).postDisable },
  { ...CHANGE, path: `${API}/enable`, load: async () => (await import('./maintenance.js')).postEnable },
  {
    ...CHANGE,
    method: 'DELETE',
    path: `${API}/schedule`,
    load: async () => (await import('./maintenance.js')).deleteSchedule,
  },

  { ...PUBLIC, path: DOCUMENT_PATH, load: async () => (await import('./openapi.js')).getDocument },
  { ...PAST, path: '/metrics', load: async () => (await import('./metrics.js')).getMetrics },
  { ...PUBLIC, path: '/healthz', load: async () => (await import('./signs-of-life.js')).getHealth },
];
