import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Color } from '../../../lib/protocol/colors.js';

/** The site-wide settings that decide a status's colour. */
export interface Policy {
  readonly alertColors: ReadonlySet<Color>;
  readonly okColors: ReadonlySet<Color>;
  readonly flapCount: number;
  readonly flapSeconds: number;
  readonly redDelays: Delays;
  readonly yellowDelays: Delays;
  readonly acksEachColor: boolean;
  readonly pingColumnKey: Bytes;
  readonly lifetimeSec: number;
  readonly cookieLifetimeSec: number;
}

export interface Delays {
  readonly byColumnSec: ReadonlyMap<Bytes, number>;
  readonly defaultSec: number;
}
