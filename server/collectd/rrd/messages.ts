// What passes between the receiver and the thread that writes its RRD files.
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Pace } from '../../../lib/rrd/cache/cache.js';
import type { DataSource } from '../model.js';
import type { Retention } from './shape.js';
import type { TroubleKind } from './store.js';

export interface Storage {
  readonly dataDir: string;
  readonly retention: Retention;
  readonly pace: Pace;
  readonly mostMegabytes: number;
}

export interface ThreadData extends Storage {
  readonly logFile: string | undefined;
}

export interface Form {
  readonly sources: readonly DataSource[];
  readonly intervalSec: number;
}

/** Lines of host, `plugin/type`, time, index in `forms` and values, with tabs between. Objects would cost far more. */
export interface Samples {
  readonly kind: 'samples';
  readonly lines: Bytes;
  readonly forms: readonly Form[];
}

export interface Flush {
  readonly kind: 'flush';
  readonly olderThanMs: number;
  readonly only: { readonly host: Bytes; readonly name: Bytes } | undefined;
}

export type Job =
  | Samples
  | Flush
  | { readonly kind: 'order'; readonly host: Bytes; readonly newHost: Bytes | undefined }
  | { readonly kind: 'close' };

export interface Trouble {
  readonly kind: TroubleKind;
  readonly latest: string;
  readonly count: number;
}

export type Report = { readonly done: number; readonly cachedBytes: number } | Trouble;
