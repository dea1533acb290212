// The rules of analysis.cfg. docs/analysis.md explains each.
import type { Place } from '../config/diagnostics.js';
import type { Criterion } from '../hosts/criteria.js';
import type { Bytes } from '../protocol/bytes.js';
import type { Color } from '../protocol/colors.js';
import type { Matcher } from '../regex/matcher.js';

export interface Levels {
  readonly warn: number;
  readonly panic: number;
}

/** How many of something there must be. `max` is Infinity for no limit. */
export interface Count {
  readonly min: number;
  readonly max: number;
  readonly color: Color;
}

/** A percentage used, or with `isFree` an amount free in the units of df. */
export interface SpaceLimit {
  readonly amount: number;
  readonly isFree: boolean;
}

export interface Comparison {
  readonly operator: '<' | '<=' | '=' | '>=' | '>';
  readonly limit: number;
}

export const FILE_NUMBERS = ['size', 'links', 'ctime', 'mtime', 'atime'] as const;
export const FILE_TYPES = ['file', 'dir', 'char', 'block', 'fifo', 'socket', 'symlink'] as const;
export const HASHES = ['md5', 'sha1', 'sha256', 'sha512', 'sha224', 'sha384', 'rmd160'] as const;
export type FileNumber = (typeof FILE_NUMBERS)[number];
export type FileWord = 'type' | 'mode' | 'ownerid' | 'groupid' | (typeof HASHES)[number];
export const PORT_FIELDS = ['local', 'exlocal', 'remote', 'exremote', 'state', 'exstate'] as const;

interface Tracked {
  /** The name of its RRD file: empty for a bare TRACK, and missing for none. */
  readonly track: Bytes | undefined;
}

interface Space {
  readonly name: Matcher;
  readonly isIgnored: boolean;
  readonly warn: SpaceLimit;
  readonly panic: SpaceLimit;
  readonly count: Count | undefined;
}

interface FileChecks extends Tracked {
  readonly name: Matcher;
  readonly color: Color;
  readonly presence: 'needed' | 'optional' | 'forbidden';
  readonly words: Readonly<Partial<Record<FileWord, Bytes>>>;
  readonly numbers: readonly (Comparison & { readonly subject: FileNumber })[];
}

export interface Checks {
  LOAD: Levels;
  UP: { readonly minSec: number; readonly maxSec: number; readonly color: Color };
  CLOCK: { readonly maxSec: number; readonly color: Color };
  MEMPHYS: Levels;
  MEMACT: Levels;
  MEMSWAP: Levels;
  DISK: Space;
  INODE: Space;
  PROC: Tracked & Count & { readonly command: Matcher };
  PORT: Tracked & Count & { readonly fields: Readonly<Partial<Record<(typeof PORT_FIELDS)[number], Matcher>>> };
  SVC: {
    readonly name: Matcher;
    readonly status: Matcher | undefined;
    readonly startup: Matcher | undefined;
    readonly color: Color;
  };
  LOG: {
    readonly name: Matcher;
    readonly wanted: Matcher;
    readonly ignored: Matcher | undefined;
    readonly isOptional: boolean;
    readonly color: Color;
  };
  FILE: FileChecks;
  DIR: FileChecks;
  DS: {
    readonly column: Bytes;
    readonly file: Matcher;
    readonly source: Matcher;
    readonly comparisons: readonly Comparison[];
    readonly color: Color;
  };
}
export type Kind = keyof Checks;

/** What a rule has from the words after its check, and from the line of criteria above it. */
export interface Scope {
  readonly criteria: readonly Criterion[];
  readonly group: Bytes | undefined;
  readonly text: Bytes | undefined;
}

export type Rule<Of extends Kind = Kind> = { [Each in Of]: { readonly kind: Each } & Checks[Each] }[Of] &
  Scope & { readonly place: Place };

const percent = (amount: number): SpaceLimit => ({ amount, isFree: false });

/** What holds where no rule does. */
export const BUILT_IN = {
  LOAD: { warn: 5, panic: 10 },
  UP: { minSec: 3600, maxSec: Infinity, color: 'yellow' },
  MEMPHYS: { warn: 100, panic: 101 },
  MEMACT: { warn: 90, panic: 97 },
  MEMSWAP: { warn: 50, panic: 80 },
  DISK: { warn: percent(90), panic: percent(95) },
  INODE: { warn: percent(70), panic: percent(90) },
} as const;

export function ofKind<Of extends Kind>(rules: readonly Rule[], kind: Of): Rule<Of>[] {
  return rules.filter((rule) => rule.kind === kind) as unknown as Rule<Of>[];
}
