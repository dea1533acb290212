import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';
import { errorText, UserError } from '../../../lib/process/errors.js';
import { withoutMapping } from '../../../lib/protocol/address.js';
import type { Bus, Globals } from '../plugin.js';
import type { Metadata, Notification, Sample } from '../model.js';
import { type Binding, planBindings } from './addresses.js';
import { AuthFile } from './auth-file.js';
import type { Batch } from './batch.js';
import { warnOfMissingInterface } from './destination.js';
import type { ListenOptions } from './options.js';
import { type PacketSink, parsePacket } from './parser.js';
import { type Level, unseal } from './security.js';
import { type Fault, RECEIVED } from './wire.js';

interface Listener {
  readonly port: number;
  readonly level: Level;
  readonly users: AuthFile | undefined;
}

export async function resolveListeners(listeners: readonly ListenOptions[], bus: Bus): Promise<Binding[]> {
  const resolved = await Promise.all(
    listeners.map(async ({ host, port, interfaceName }, listener) => {
      const found = await lookup(host, { all: true }).catch((error: unknown) => {
        throw new UserError(`cannot listen on ${host}: ${errorText(error)}`);
      });
      const addresses = new Set(found.map(({ address }) => address));
      return [...addresses].map((ip) => ({ host: ip, port, interfaceName, listener }));
    }),
  );
  for (const addresses of resolved) warnOfMissingInterface(addresses, bus);
  return planBindings(resolved.flat(), networkInterfaces());
}

/** Turns datagrams into samples and notifications. */
export class Receiver implements PacketSink {
  readonly counts = { octets: 0, packets: 0, accepted: 0, rejected: 0 };
  private readonly listeners: readonly Listener[];

  constructor(
    listeners: readonly ListenOptions[],
    private readonly globals: Globals,
    private readonly bus: Bus,
    private readonly isEcho: (sample: Sample) => boolean,
  ) {
    const complain = (problem: string): void => bus.trouble('faults were found in an AuthFile', problem);
    this.listeners = listeners.map(({ port, level, authFile }) => ({
      port,
      level,
      users: authFile === undefined ? undefined : new AuthFile(authFile, complain),
    }));
  }

  take({ bytes, datagrams }: Batch): void {
    for (const { users } of this.listeners) users?.refresh();
    let at = 0;
    for (const { listener: index, sender, length } of datagrams) {
      const listener = this.listeners[index] as Listener;
      const ip = withoutMapping(sender);
      const fault = this.read(Buffer.from(bytes, at, length), listener, ip);
      if (fault) this.bus.trouble(fault.kind, `from ${ip} to port ${listener.port}: ${fault.detail}`);
      at += length;
    }
    this.counts.packets += datagrams.length;
    this.counts.octets += at;
  }

  sample(sample: Sample): void {
    if (this.isEcho(sample)) this.counts.rejected++;
    else {
      this.counts.accepted++;
      this.bus.dispatch(sample);
    }
  }

  notification(notification: Notification): void {
    this.bus.notify(notification);
  }

  private read(packet: Buffer, { level, users }: Listener, ip: string): Fault | undefined {
    const opened = unseal(packet, level, users?.secretsOf);
    if ('kind' in opened) return opened;
    const meta: Metadata =
      opened.user === undefined
        ? { [RECEIVED]: true, 'network:ip_address': ip }
        : { [RECEIVED]: true, 'network:ip_address': ip, 'network:username': opened.user };
    return parsePacket(opened.parts, meta, this.globals, this);
  }
}
