import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { setting } from '../../lib/config/settings.js';
import { usesNats } from '../../lib/nats/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import type { GroupOrder } from './groups.js';
import { type OrderAnswer, socketPath } from './link.js';
import type { ChannelName } from './message.js';

const ASK_EVERY_MS = 200;
const PATIENCE_MS = 10_000;

/** Where the groups are kept. */
export interface GroupKeeper {
  /** Returns the channels on which former shards are still being read. To give an order again changes nothing. */
  carryOut(order: GroupOrder): Promise<ChannelName[]>;
  close?(): Promise<void>;
}

async function askHub(order: GroupOrder): Promise<ChannelName[]> {
  const path = socketPath(setting('XYMONTMP'));
  const socket = connect({ path, timeout: PATIENCE_MS });
  socket.on('timeout', () => socket.destroy(new Error('no answer in time'))).write(`${JSON.stringify({ order })}\n`);
  const answer = await text(socket)
    .then((line) => JSON.parse(line) as OrderAnswer)
    .catch((error: unknown) => ({ fault: `cannot ask the daemon at ${path}: ${errorText(error)}` }));
  if ('fault' in answer) throw new UserError(answer.fault);
  return answer.draining;
}

/** Resolves once the group's former shards have been read to their end. `onWait` hears of the channels that hold it up. */
export async function regroup(order: GroupOrder, onWait: (channels: ChannelName[]) => void): Promise<void> {
  const keeper: GroupKeeper = usesNats() ? (await import('./nats/regroup.js')).openGroupKeeper() : { carryOut: askHub };
  try {
    for (let draining, told = ''; (draining = await keeper.carryOut(order)).length > 0; told = draining.join()) {
      if (draining.join() !== told) onWait(draining);
      await sleep(ASK_EVERY_MS);
    }
  } finally {
    await keeper.close?.();
  }
}
