import type { Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { errorCode, errorText } from '../../../lib/process/errors.js';
import { formatAddress } from '../../../lib/protocol/address.js';
import type { Bus } from '../plugin.js';
import { type Endpoint, interfaceAddresses, planRoute } from './addresses.js';
import type { ServerOptions } from './options.js';
import { seal } from './security.js';
import { connect } from './sockets.js';

const MOST_WAITING_BYTES = 16 << 20;
const MOST_IN_FLIGHT = 32;
const RETRY_MS = 5000;
const CLOSING_MS = 2000;

export function warnOfMissingInterface(addresses: readonly Endpoint[], bus: Pick<Bus, 'trouble'>): void {
  const name = addresses[0]?.interfaceName;
  if (name === undefined || addresses.some((each) => interfaceAddresses(each, networkInterfaces()).length > 0)) return;
  bus.trouble('interfaces were not found', `Interface ${name} has no address that fits, so the kernel chooses one`);
}

/** One Server. Packets wait here while its name is looked up, or its socket is busy. */
export class Destination {
  readonly counts = { octets: 0, packets: 0 };
  private readonly waiting: Buffer[] = [];
  private waitingBytes = 0;
  private inFlight = 0;
  private link: { readonly socket: Socket; readonly ip: string } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isOpening = false;
  private isClosed = false;

  constructor(
    private readonly server: ServerOptions,
    private readonly bus: Pick<Bus, 'trouble'>,
  ) {
    void this.open();
  }

  send(parts: Buffer): void {
    if (this.waitingBytes + parts.length > MOST_WAITING_BYTES) return this.lose('too many are waiting');
    this.waiting.push(parts);
    this.waitingBytes += parts.length;
    this.pump();
  }

  async close(): Promise<void> {
    const deadlineMs = performance.now() + CLOSING_MS;
    const isBusy = (): boolean => this.inFlight > 0 || (this.isOpening && this.waiting.length > 0);
    while (isBusy() && performance.now() < deadlineMs) await delay(5);
    this.isClosed = true;
    clearTimeout(this.timer);
    this.disconnect();
    if (this.waiting.length > 0) this.lose('it could not be reached before the end', this.waiting.length);
  }

  private pump(): void {
    while (this.link && this.inFlight < MOST_IN_FLIGHT) {
      const parts = this.waiting.shift();
      if (!parts) return;
      this.waitingBytes -= parts.length;
      this.inFlight++;
      const { socket } = this.link;
      socket.send(seal(parts, this.server.login), (error, octets) => {
        this.inFlight--;
        if (error) this.fail(socket, error);
        else {
          this.counts.packets++;
          this.counts.octets += octets;
        }
        this.pump();
      });
    }
  }

  private fail(socket: Socket, error: Error): void {
    if (errorCode(error) === 'ECONNREFUSED') return this.lose('nothing listens there');
    this.lose(errorText(error));
    if (socket !== this.link?.socket) return;
    // The route, or this machine's own address, may have changed.
    this.disconnect();
    this.openIn(RETRY_MS);
  }

  private lose(reason: string, count = 1): void {
    this.bus.trouble('packets were not passed on', `to ${formatAddress(this.server)}: ${reason}`, count);
  }

  private disconnect(): void {
    this.link?.socket.close();
    this.link = undefined;
  }

  private openIn(ms: number): void {
    clearTimeout(this.timer);
    if (!this.isClosed) this.timer = setTimeout(() => void this.open(), ms);
  }

  /** If the name cannot be looked up, the address that it had stays in use. */
  private async open(): Promise<void> {
    if (this.isOpening) return;
    this.isOpening = true;
    try {
      await this.follow();
    } catch (error) {
      this.bus.trouble('tries to reach a Server failed', `${formatAddress(this.server)}: ${errorText(error)}`);
    }
    this.isOpening = false;
    const intervalMs = (this.server.resolveIntervalSec ?? Infinity) * 1000;
    const nextMs = this.link ? intervalMs : Math.min(intervalMs, RETRY_MS);
    if (nextMs < Infinity) this.openIn(nextMs);
    this.pump();
  }

  /** Connects to the first address of the name that there is a route to. */
  private async follow(): Promise<void> {
    const { host, port, bindAddress, timeToLive } = this.server;
    const found = await lookup(host, { all: true, family: isIP(bindAddress ?? '') });
    const addresses = found.map(({ address }) => ({ ...this.server, host: address }));
    if (!this.link) warnOfMissingInterface(addresses, this.bus);
    for (const each of addresses) {
      if (each.host === this.link?.ip) return;
      try {
        const socket = await connect(planRoute(each, bindAddress, networkInterfaces()), port, timeToLive);
        this.disconnect();
        this.link = { socket: socket.on('error', (error) => this.fail(socket, error)), ip: each.host };
        if (this.isClosed) this.disconnect();
        return;
      } catch (error) {
        if (each === addresses.at(-1)) throw error;
      }
    }
  }
}
