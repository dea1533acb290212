// What a plugin is given, and what it may do.
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Section } from './config/section.js';
import type { Identifier, Notification, Sample, Series, Severity } from './model.js';
import type { Threshold } from './thresholds/rules.js';
import type { Types } from './types/types.js';

export interface Globals {
  readonly hostname: Bytes;
  /** Relative paths start here. */
  readonly baseDir: string;
  /** The plugin's own Interval, if its LoadPlugin block has one. */
  readonly intervalSec: number;
  /** After how many of its intervals a series is missing. */
  readonly timeout: number;
  readonly types: Types;
}

export interface FlushRequest {
  /** Only what has waited this long. */
  readonly olderThanSec?: number | undefined;
  readonly id?: Identifier | undefined;
}

export interface Writer {
  /** As the `write` target and FLUSH name it: the plugin, or `plugin/node`. */
  readonly name: string;
  /**
   * Must not wait, nor keep `sample`. Its `id` is clean, and unless a chain changed it, the same object for all samples
   * of a series. Only a `write` target in the PreCache chain gives no `series`.
   */
  write(sample: Sample, series: Series | undefined): void;
  flush?(request: FlushRequest): void | Promise<void>;
}

/** A plugin that has been started. */
export interface Running {
  readonly writers?: readonly Writer[];
  /** Hears every notification. */
  readonly notify?: (notification: Notification) => void;
  /** An operator has dropped a host, or with `newHost` renamed it. */
  readonly followHost?: (host: Bytes, newHost: Bytes | undefined) => void;
  /** Figures for the `collectd` column, such as `{ 'Packets received': 7 }`. */
  readonly figures?: () => Readonly<Record<string, number>>;
  /** Also when its options have changed. It must free its ports and end its timers and programs. */
  readonly close?: () => void | Promise<void>;
}

export interface Bus {
  /** Sends a sample through the chains and the cache to the writers. It cleans the names, and never throws. */
  dispatch(sample: Sample): void;
  notify(notification: Notification): void;
  /** Hands a sample to the writers of these plugins, or to all. */
  write(sample: Sample, series: Series | undefined, plugins?: readonly string[]): void;
  /** Has the writers of this plugin, or all, write what they hold back. */
  flush(request: FlushRequest, plugin?: string): Promise<void>;
  findSeries(id: Identifier): Series | undefined;
  allSeries(): Iterable<Series>;
  /** The rules that apply to a series. */
  thresholdsFor(id: Identifier): readonly Threshold[];
  /** Puts a line into the column of a host's plugin, and colours it, until the next such call or for `validSec`. */
  showCondition(host: Bytes, plugin: Bytes, severity: Severity, text: Bytes, validSec: number): void;
  /**
   * Counts and logs something that was dropped or failed, and shows it in the `collectd` column. `kind` comes from a
   * fixed set and reads after a number, as "packets were cut off". `latest` gives the case.
   */
  trouble(kind: string, latest: string, count?: number): void;
}

/** Throws a UserError if it cannot start, having freed what it took. */
export type Start = (bus: Bus) => Running | Promise<Running>;

/**
 * Reads all the `<Plugin>` blocks of its name as one section. It opens and changes nothing, since `bigboard check`
 * runs it too.
 */
export type PluginReader = (section: Section, globals: Globals) => Start;
