import type { Diagnostic, Place } from '../../../lib/config/diagnostics.js';
import type { Criterion } from '../../../lib/hosts/criteria.js';
import type { Color } from '../../../lib/protocol/colors.js';
import type { Destination } from '../message.js';

/** A criterion about the trouble itself. `key` says which others it replaces, and `word` is how it was written. */
export type Condition = { readonly key: string; readonly word: string } & (
  | { readonly colors: ReadonlySet<Color> }
  | { readonly clock: 'trouble' | 'color'; readonly leastSec: number; readonly mostSec: number }
);

/** What a rule and a recipient can both have. */
export interface Filter {
  criteria: Criterion[];
  conditions: Condition[];
  wantsRecovery?: boolean;
  wantsNotices?: boolean;
  wantsAlerts?: boolean;
}

export interface Recipient {
  readonly place: Place;
  /** Missing for IGNORE. Its address may hold `&host&`, `&service&` and `&color&`. */
  destination: Destination | undefined;
  filter: Filter;
  repeatSec: number;
  stops: boolean;
  isForUnmatched: boolean;
}

export interface AlertRule {
  readonly place: Place;
  readonly filter: Filter;
  readonly recipients: Recipient[];
}

export interface AlertRules {
  readonly rules: readonly AlertRule[];
  readonly diagnostics: readonly Diagnostic[];
}

export interface Defaults {
  readonly alertColors: ReadonlySet<Color>;
  readonly repeatSec: number;
}
