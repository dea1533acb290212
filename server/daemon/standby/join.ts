// Importing this loads the NATS client, so the daemon does it only when BIGBOARD_NATS is set.
import { copyFileSync, existsSync } from 'node:fs';
import type { ChannelHub } from '../../../channels/transport/hub.js';
import { NatsTransport } from '../../../channels/transport/nats/transport.js';
import { Nats } from '../../../lib/nats/connection.js';
import { readRole } from '../../../lib/nats/role.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import type { Daemon } from '../daemon.js';
import { Member } from './member.js';

function keepCopy(checkpoint: string): void {
  const copy = `${checkpoint}.before-standby`;
  try {
    copyFileSync(checkpoint, copy);
    log.warn(`another daemon leads, and its state replaces this one's, which is kept as ${copy}`);
  } catch (error) {
    log.error(`cannot keep a copy of ${checkpoint}: ${errorText(error)}`);
  }
}

/** A daemon's part in a site that uses NATS. */
export class NatsSite {
  readonly transport: NatsTransport;
  private readonly nats = new Nats('xymond');
  private member: Member | undefined;

  constructor(hub: ChannelHub, backlogBytes: number) {
    const mayPublish = (): boolean => this.member?.mayPublish ?? false;
    this.transport = new NatsTransport({ nats: this.nats, hub, backlogBytes, mayPublish });
  }

  /** Call it once the daemon has loaded its own state from `checkpoint`. */
  join(daemon: Daemon, checkpoint: string | undefined): void {
    // A state from before the home used NATS is in no other place.
    let onlyCopy = readRole() === undefined && checkpoint && existsSync(checkpoint) ? checkpoint : undefined;
    daemon.membership = this.member = new Member(daemon, this.nats, this.transport, (role) => {
      if (role === 'standby' && onlyCopy) keepCopy(onlyCopy);
      if (role === 'standby' || role === 'leader') onlyCopy = undefined;
      this.transport.mute(role === 'standby');
    });
  }

  async close(): Promise<void> {
    await this.member?.close();
    await this.nats.close();
  }
}
