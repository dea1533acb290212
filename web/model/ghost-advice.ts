import { isIP } from 'node:net';
import { nearestWord } from '../../lib/config/nearest.js';
import { withoutDomain } from '../../lib/hosts/domain.js';
import type { Host, HostsConfig } from '../../lib/hosts/model.js';
import { paced } from '../../lib/process/pace.js';
import type { Bytes } from '../../lib/protocol/bytes.js';

export interface Ghost {
  readonly name: Bytes;
  readonly sender: string;
}

export interface Advice {
  /** For hosts.cfg, if the ghost is a host of its own. */
  readonly line?: Bytes | undefined;
  readonly meant?: { readonly host: Host; readonly clue: 'listed' | 'name' | 'address' | 'spelling' } | undefined;
}

/** Scripts on the server report from here, for any host. */
const OWN_ADDRESSES = ['127.0.0.1', '::1'];

const withoutPadding = (name: Bytes): Bytes => name.replace(/(?<!\d)0+(?=\d)|[-_]/g, '');
/** web2 is no slip for web1, so only names with the same numbers are compared. That also keeps the search short. */
const numbersIn = (name: Bytes): string => name.match(/\d+/g)?.join() ?? '';

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** Finds the host that a ghost may be. */
export class HostIndex {
  private static readonly built = new WeakMap<HostsConfig, Promise<HostIndex>>();
  private readonly byAddress = new Map<string, Host[]>();
  private readonly byPlainName = new Map<Bytes, Host[]>();
  private readonly namesByNumbers = new Map<string, Bytes[]>();

  private constructor(private readonly hosts: HostsConfig['hosts']) {}

  /** Built once for each reading of hosts.cfg, a piece at a time. */
  static of(config: HostsConfig): Promise<HostIndex> {
    let building = this.built.get(config);
    if (!building) {
      const index = new HostIndex(config.hosts);
      building = paced(config.hosts.values(), (host) => index.add(host)).then(() => index);
      this.built.set(config, building);
    }
    return building;
  }

  /** `isRelayed`: its sender reports for other ghosts too, as a proxy does, so its address says nothing. */
  advise({ name, sender }: Ghost, isRelayed: boolean): Advice {
    const listed = this.hosts.get(name.toLowerCase());
    if (listed) return { meant: { host: listed, clue: 'listed' } };
    const isTelling = !isRelayed && !OWN_ADDRESSES.includes(sender);
    // With 0.0.0.0, the network tests look the name up.
    const address = isTelling && isIP(sender) && !this.byAddress.has(sender) ? sender : '0.0.0.0';
    return {
      line: name === '.default.' ? undefined : `${address} ${name}`,
      meant: this.meant(name, sender, isTelling),
    };
  }

  private add(host: Host): void {
    append(this.byAddress, host.ip, host);
    for (const name of new Set([host.name, host.items.CLIENTALIAS ?? host.name])) {
      const plain = withoutPadding(withoutDomain(name));
      if (!this.byPlainName.has(plain)) append(this.namesByNumbers, numbersIn(plain), plain);
      append(this.byPlainName, plain, host);
    }
  }

  private meant(name: Bytes, sender: string, isTelling: boolean): Advice['meant'] {
    const short = withoutDomain(name);
    const plain = withoutPadding(short);
    const likeliest = (hosts: readonly Host[] = []): Host | undefined => {
      const domain = name.slice(short.length).toLowerCase();
      return (
        hosts.find(({ ip }) => ip === sender) ??
        hosts.find((host) => domain && host.name.toLowerCase().endsWith(domain)) ??
        hosts[0]
      );
    };
    const named = likeliest(this.byPlainName.get(plain));
    if (named) return { host: named, clue: withoutDomain(named.name) === short ? 'name' : 'spelling' };
    const [there, ...others] = this.byAddress.get(isIP(name) ? name : isTelling ? sender : '') ?? [];
    if (there && others.length === 0) return { host: there, clue: 'address' };
    const nearest = nearestWord(plain, this.namesByNumbers.get(numbersIn(plain)) ?? [], 'free');
    const spelt = nearest === undefined ? undefined : likeliest(this.byPlainName.get(nearest));
    return spelt && { host: spelt, clue: 'spelling' };
  }
}
