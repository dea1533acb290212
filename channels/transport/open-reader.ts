import { setting } from '../../lib/config/settings.js';
import { readRole } from '../../lib/nats/role.js';
import { usesNats } from '../../lib/nats/settings.js';
import { socketPath, type Subscription } from './link.js';
import type { ChannelName } from './message.js';
import { ChannelReader, type Consumer, type Reader } from './reader.js';

/** Alerts, client analysis and pages must go on while NATS is away. */
const FROM_OWN_DAEMON: readonly ChannelName[] = ['page', 'client', 'board'];

/** The reader that this home's settings call for. The NATS client is loaded only if that is its transport. */
export function openReader(subscription: Subscription, consumer: Consumer): Reader {
  const { channel, group } = subscription;
  if (!usesNats() || (group === undefined && FROM_OWN_DAEMON.includes(channel) && readRole() !== undefined))
    return new ChannelReader(socketPath(setting('XYMONTMP')), subscription, consumer);
  let loading: Promise<Reader> | undefined;
  const load = async (): Promise<Reader> => new (await import('./nats/reader.js')).NatsReader(subscription, consumer);
  return {
    run: async () => (await (loading ??= load())).run(),
    stop: async () => (await loading?.catch(() => undefined))?.stop(),
  };
}
