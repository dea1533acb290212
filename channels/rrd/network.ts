// A worker's part on NATS. Only a site that uses it loads this.
import type { Shard } from '../../lib/hosts/shard.js';
import { Nats } from '../../lib/nats/connection.js';
import { Holder } from '../../lib/rrd/remote/holder.js';
import { handOver, receiversOf } from '../../lib/rrd/remote/sender.js';
import type { Dispatch } from './courier.js';
import type { Troubles } from './troubles.js';

export interface Network {
  readonly dispatch: Dispatch;
  close(): Promise<void>;
}

export function joinNetwork(root: string, shard: Shard, group: string | undefined, troubles: Troubles): Network {
  const nats = new Nats('xymond_rrd');
  new Holder(nats, root, shard, group, (message) => troubles.note('requests', message));
  return {
    async dispatch(parcel, to) {
      const peers = (await receiversOf(nats, root, to)).filter((each) => each.group === group);
      const [peer] = peers;
      if (!peer) throw new Error(`shard ${to.number}/${to.count} does not answer`);
      if (!peers.some(({ isSameFolder }) => isSameFolder)) await handOver(nats, peer, parcel.folder, parcel);
    },
    close: () => nats.close(),
  };
}
