import type { TimeWindow } from '../../../lib/config/time-windows.js';
import type { Host } from '../../../lib/hosts/model.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Pattern } from '../../../lib/regex/pattern.js';
import type { Service } from './protocols.js';
import type { WebAddress } from './web-address.js';

/** `!`, `?` and `~`, or the host's tags that do the same. */
export interface Modifiers {
  readonly isReversed: boolean;
  readonly isDialup: boolean;
  readonly neverClears: boolean;
}

/** A test at the host's own address. */
interface AtHost extends Modifiers {
  readonly column: Bytes;
  /** With the port, if the tag has one, as in `smtp_2525`. */
  readonly name: Bytes;
  readonly port: number;
  readonly source: string | undefined;
}

export interface ServiceTest extends AtHost {
  readonly kind: 'service';
  readonly service: Service;
  readonly isSilent: boolean;
}

/** `wanted` is the list after `=`: queries for dns, and programs for rpc. */
export interface BuiltInTest extends AtHost {
  readonly kind: 'dns' | 'ntp' | 'rpc';
  readonly wanted: readonly Bytes[];
}

export type ContentCheck =
  | {
      readonly kind: 'pattern';
      readonly pattern: Pick<Pattern, 'test'>;
      readonly source: Bytes;
      readonly isForbidden: boolean;
    }
  | { readonly kind: 'digest'; readonly algorithm: string; readonly digest: string; readonly isForbidden: boolean }
  | { readonly kind: 'type'; readonly type: Bytes };

export interface WebTest extends Modifiers {
  readonly kind: 'web';
  readonly address: WebAddress;
  readonly method: 'GET' | 'HEAD' | 'POST';
  readonly post?: { readonly type: Bytes; readonly data: Bytes; readonly isSoap: boolean };
  readonly content?: ContentCheck;
  readonly codes?: {
    readonly good: Pattern | undefined;
    readonly bad: Pattern | undefined;
    readonly allowsNone: boolean;
  };
  /** A column of its own, beside `http`. */
  readonly column?: Bytes | undefined;
  readonly isApache?: true;
}

export interface LdapTest extends Modifiers {
  readonly kind: 'ldap';
  readonly shown: Bytes;
  readonly host: string;
  readonly port: number;
  readonly security: 'none' | 'starttls' | 'tls';
  readonly base: string;
  readonly attributes: string[];
  readonly scope: 'base' | 'one' | 'sub';
  readonly filter: string;
}

export type Test = ServiceTest | BuiltInTest | WebTest | LdapTest;

export interface PingTest extends Modifiers {
  readonly isOff: boolean;
  readonly moreAddresses: readonly string[];
  readonly needsAll: boolean;
  readonly routers: readonly Bytes[];
}

/** A badTEST tag: the failures from which a column is clear, yellow and red. */
export interface Patience {
  readonly test: Bytes;
  readonly window: TimeWindow | undefined;
  readonly counts: readonly [clear: number, yellow: number, red: number];
}

export interface HostPlan {
  readonly host: Host;
  readonly ping: PingTest | undefined;
  /** The last tag first, as Xymon shows them. */
  readonly tests: readonly Test[];
  readonly patience: readonly Patience[];
  /** The `host/column` names on which each column depends. */
  readonly depends: ReadonlyMap<Bytes, readonly Bytes[]>;
  readonly checksName: boolean;
  /** `authority` is a file of certificates to trust in place of the usual ones. */
  readonly chain: { readonly authority: Buffer | undefined } | undefined;
}

/** Thrown for a tag that cannot be read. It says what was expected. */
export class BadTag extends Error {}
