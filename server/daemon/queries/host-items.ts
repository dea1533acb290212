import { HOST_ITEMS } from '../../../lib/hosts/items.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { HostState } from '../state/host-state.js';

/** The reader for a name such as XMH_IP, or Hobbit's BBH_IP. */
export function hostItem(name: string): ((host: HostState) => Bytes | undefined) | undefined {
  const item = /^(?:XMH|BBH)_/.test(name) ? HOST_ITEMS.get(name.slice(4)) : undefined;
  return item && ((host) => host.config && item(host.config, host));
}
