import { isIP, Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { faultOf, ProbeError } from '../../../lib/net/faults.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Certificate, certificateOf, secureContextFor, type TlsChoices } from './tls.js';

export interface Target {
  readonly ip: string;
  readonly port: number;
  readonly source: string | undefined;
  readonly timeoutMs: number;
}

export interface TlsTerms extends TlsChoices {
  /** Whose certificate it should be. */
  readonly name: string;
  readonly usesSni: boolean;
}

/** Reading pauses here until the bytes are taken. */
const MOST_UNREAD_BYTES = 64 * 1024;

/** A source address of one family says nothing about the other. */
export const sourceFor = ({ ip, source }: Target): string | undefined =>
  source && isIP(source) === isIP(ip) ? source : undefined;

/** A TCP connection that is read piece by piece, with one time limit for all. It must be closed. */
export class Connection {
  isOpen = false;
  bytesRead = 0;
  certificate: Certificate | undefined;
  private readonly startMs = performance.now();
  private socket = this.watch(new Socket());
  private timer: NodeJS.Timeout;
  private unread = '';
  private hasEnded = false;
  private error: Error | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly target: Target) {
    this.timer = this.limit(target.timeoutMs);
  }

  get seconds(): number {
    return (performance.now() - this.startMs) / 1000;
  }

  async open(): Promise<void> {
    this.socket.connect({ host: this.target.ip, port: this.target.port, localAddress: sourceFor(this.target) }, () => {
      this.isOpen = true;
      this.wake?.();
    });
    await this.until(() => this.isOpen);
  }

  async startTls(terms: TlsTerms): Promise<void> {
    const { name, usesSni } = terms;
    let isSecure = false;
    const socket = connectTls({
      socket: this.socket.removeAllListeners('data').removeAllListeners('end'),
      secureContext: secureContextFor(terms),
      servername: usesSni && !isIP(name) ? name : undefined,
      // The sslcert column judges the certificate.
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
    });
    [this.socket, this.unread] = [this.watch(socket), ''];
    socket.once('secureConnect', () => {
      [isSecure, this.certificate] = [true, certificateOf(socket, name)];
      this.wake?.();
    });
    try {
      await this.until(() => isSecure || this.hasEnded);
    } catch (error) {
      const { kind, reason } = faultOf(error);
      throw new ProbeError(kind === 'timeout' ? kind : 'tls', `${reason}, in the TLS handshake`);
    }
    if (this.hasEnded && !this.certificate) throw new ProbeError('tls', 'The server hung up in the TLS handshake');
  }

  send(text: Bytes): void {
    if (text && this.socket.writable) this.socket.write(text, 'latin1');
  }

  /** What has come since the last call. It is empty only at the end. */
  async read(): Promise<Bytes> {
    await this.until(() => this.unread !== '' || this.hasEnded);
    const text = this.unread;
    this.unread = '';
    if (text.length >= MOST_UNREAD_BYTES) this.socket.resume();
    return text;
  }

  /** Brings the time limit forward. */
  hurry(withinMs: number): void {
    clearTimeout(this.timer);
    this.timer = this.limit(Math.min(withinMs, this.target.timeoutMs - 1000 * this.seconds));
  }

  close(): void {
    clearTimeout(this.timer);
    this.socket.destroy();
  }

  private limit(withinMs: number): NodeJS.Timeout {
    // After a busy spell of this process, what has arrived meanwhile is read first.
    return setTimeout(
      () =>
        setImmediate(() => this.fail(new ProbeError('timeout', `No answer within ${this.target.timeoutMs / 1000} s`))),
      Math.max(1, withinMs),
    );
  }

  private fail(error: Error): void {
    this.error ??= error;
    this.socket.destroy();
    this.wake?.();
  }

  private watch(socket: Socket): Socket {
    return socket
      .on('error', (error) => this.fail(error))
      .on('data', (chunk: Buffer) => {
        this.bytesRead += chunk.length;
        if ((this.unread += chunk.toString('latin1')).length >= MOST_UNREAD_BYTES) socket.pause();
        this.wake?.();
      })
      .on('end', () => {
        this.hasEnded = true;
        this.wake?.();
      });
  }

  private async until(isReady: () => boolean): Promise<void> {
    while (!isReady()) {
      if (this.error) throw this.error;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }
}
