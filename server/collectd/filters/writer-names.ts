import { decodeText } from '../../../lib/protocol/bytes.js';
import type { Item } from '../config/section.js';

const WRITING_PLUGIN = /^(?:aggregation|csv|network|rrdtool|rrdcached|write_\w+)$/;

/** The names that a `write` target may give, as far as can be told without starting a plugin. All are in lower case. */
export class WriterNames {
  private readonly names = new Set(['threshold']);
  /** A node without a name is called after its address. */
  private readonly withNamelessNodes = new Set<string>();

  add(plugin: string, { children }: Item): void {
    if (!WRITING_PLUGIN.test(plugin)) return;
    this.names.add(plugin);
    for (const { values } of children.filter(({ key }) => /^(?:node|carbon)$/i.test(key))) {
      if (values.length === 0) this.withNamelessNodes.add(plugin);
      else this.names.add(`${plugin}/${decodeText(String(values[0])).toLowerCase()}`);
    }
  }

  has(name: string): boolean {
    return this.names.has(name) || this.withNamelessNodes.has(name.replace(/\/.*/s, ''));
  }

  list(): string {
    return [...this.names].sort().join(', ');
  }
}
