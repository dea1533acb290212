// Node's own clients cannot speak HTTP/1.0 or give the headers as they came, and they refuse sloppy servers.
import { faultOf, ProbeError } from '../../../lib/net/faults.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Connection } from './connection.js';

const MOST_HEAD_BYTES = 64 * 1024;

export const headerIn = (head: Bytes, name: string): Bytes | undefined =>
  new RegExp(`\\n${name}:[ \\t]*([^\\r\\n]*)`, 'i').exec(head)?.[1];
export const codeIn = (head: Bytes): number => Number(/^HTTP\/[\d.]+ +(\d{3})/.exec(head)?.[1] ?? 0);

export class ReplyReader {
  /** The status line and the headers, or whatever came in their place. */
  head = '';
  private rest = '';

  constructor(private readonly connection: Pick<Connection, 'read'>) {}

  async readHead(): Promise<void> {
    do {
      const head = await this.upTo(/(?<=\n)\r?\n/, () => !'HTTP/'.startsWith(this.rest.slice(0, 5)));
      if (head === '') return;
      this.head = head;
    } while ([100, 102, 103].includes(codeIn(this.head)));
  }

  /** A body that is cut short counts as it is. */
  async readBody(take: (piece: Bytes) => void): Promise<void> {
    const code = codeIn(this.head);
    if (code < 200 || code === 204 || code === 304) return;
    if (!/chunked/i.test(headerIn(this.head, 'Transfer-Encoding') ?? '')) {
      return this.pass(Number(/^\d+/.exec(headerIn(this.head, 'Content-Length') ?? '')?.[0] ?? Infinity), take);
    }
    for (let size; (size = parseInt(await this.upTo(/\n/), 16)) > 0; await this.upTo(/\n/)) await this.pass(size, take);
  }

  private async more(): Promise<boolean> {
    const piece = await this.connection.read().catch((error: unknown) => {
      // Many devices end a whole reply with a reset.
      if (this.head && faultOf(error).kind !== 'timeout') return '';
      throw error;
    });
    this.rest += piece;
    return piece !== '';
  }

  /** Takes the text before the mark, and drops the mark. At the end it takes all that is left. */
  private async upTo(mark: RegExp, givesUp?: () => boolean): Promise<Bytes> {
    let found: RegExpExecArray | null;
    while (!(found = mark.exec(this.rest)) && !givesUp?.()) {
      if (this.rest.length > MOST_HEAD_BYTES) throw new ProbeError('protocol', 'Headers without end');
      if (!(await this.more())) break;
    }
    const text = this.rest.slice(0, found?.index);
    this.rest = this.rest.slice(text.length + (found?.[0].length ?? 0));
    return text;
  }

  private async pass(bytes: number, take: (piece: Bytes) => void): Promise<void> {
    for (let left = bytes; left > 0 && (this.rest !== '' || (await this.more()));) {
      const piece = this.rest.slice(0, left);
      this.rest = this.rest.slice(piece.length);
      left -= piece.length;
      take(piece);
    }
  }
}
