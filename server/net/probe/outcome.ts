import type { Fault } from '../../../lib/net/faults.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Certificate } from './tls.js';

/** What one test found. */
export interface Outcome {
  /** It connected, or for dns, ntp, rpc and LDAP, it got a good answer. */
  readonly isOpen: boolean;
  readonly fault?: Fault | undefined;
  /** What was expected and what came, where those differ. */
  readonly mismatch?: Bytes | undefined;
  /** For the status: a banner, an answer, or the headers of a page. */
  readonly text: Bytes;
  readonly seconds: number;
  readonly bytesRead?: number;
  readonly certificate?: Certificate | undefined;
  readonly page?: Page | undefined;
}

export interface Page {
  /** 0, if the reply is no HTTP. */
  readonly code: number;
  readonly phrase: Bytes;
  readonly isMatch: boolean;
  /** What the content column shows. */
  readonly shown: Bytes;
}

export const printable = (text: Bytes): Bytes => text.replace(/[^ -~\t\r\n]/g, '.');
