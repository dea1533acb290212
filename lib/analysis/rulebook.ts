import { LiveConfig } from '../config/live.js';
import { configFile } from '../config/settings.js';
import { factsOf, fitsHost, fitsTime } from '../hosts/criteria.js';
import type { Host } from '../hosts/model.js';
import { liveHosts } from '../hosts/live.js';
import { type Bytes, detach } from '../protocol/bytes.js';
import { parseAnalysis } from './parse.js';
import type { Rule } from './rules.js';

const MOST_REMEMBERED = 200_000;

/** analysis.cfg and hosts.cfg, following saves: which rules hold for a host. */
export class Rulebook {
  // The daemon reports the faults of hosts.cfg.
  private readonly hosts = liveHosts();
  private readonly analysis;
  private readonly byHost = new Map<Bytes, readonly Rule[]>();
  private madeFrom: readonly object[] = [];

  constructor(file?: string) {
    this.analysis = new LiveConfig(() => file ?? configFile('analysis.cfg'), parseAnalysis);
  }

  all(): readonly Rule[] {
    return this.analysis.current().rules;
  }

  host(name: Bytes): Host | undefined {
    return this.hosts.current().hosts.get(name.toLowerCase());
  }

  /** In the order of the file. */
  rulesFor(name: Bytes, className: Bytes, nowSec: number): Rule[] {
    const current = [this.hosts.current(), this.analysis.current()];
    if (current.some((each, index) => each !== this.madeFrom[index]) || this.byHost.size > MOST_REMEMBERED) {
      this.byHost.clear();
      this.madeFrom = current;
    }
    const key = `${name}|${className}`;
    let rules = this.byHost.get(key);
    if (!rules) {
      const facts = factsOf(name, className, this.host(name));
      rules = this.all().filter(({ criteria }) => fitsHost(criteria, facts));
      this.byHost.set(detach(key), rules);
    }
    return rules.filter(({ criteria }) => fitsTime(criteria, nowSec));
  }

  reload(): void {
    this.hosts.markStale();
    this.analysis.markStale();
  }

  async close(): Promise<void> {
    await Promise.all([this.hosts.close(), this.analysis.close()]);
  }
}
