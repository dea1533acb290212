import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { HostsConfig } from '../../../lib/hosts/model.js';
import { type Bytes, decodeText, encodeText } from '../../../lib/protocol/bytes.js';
import { isSafeName } from '../../../lib/protocol/names.js';
import { COLLECTD_WRITER, collectdDataDir } from '../../../lib/rrd/collectd-folder.js';
import { chooseFolder, ownNames } from '../../../lib/rrd/collectd-hosts.js';
import { flushHosts } from '../../../lib/rrd/writers.js';
import { STALE_MS } from '../files.js';

/** The files of one plugin instance and type. */
export interface Group {
  readonly plugin: string;
  readonly pluginInstance: string;
  /** `plugin-instance` */
  readonly folder: string;
  readonly type: string;
  readonly files: { readonly path: string; readonly typeInstance: string }[];
}

const SUFFIX = '.rrd';

/** Starts the names of graphs and series. No name of Xymon's has a slash. */
export const PREFIX = 'collectd/';

/** With cpu-2 before cpu-10. */
export const naturally = new Intl.Collator('en', { numeric: true }).compare;

export function splitName(text: string): [name: string, instance: string] {
  const [name = '', instance = ''] = text.split(/-(.*)/s);
  return [name, instance];
}

/** A plugin's own name may have a dash, if it came in a packet. */
export const isOfPlugin = (folder: string, plugin: Bytes): boolean => `${folder}-`.startsWith(`${decodeText(plugin)}-`);

function readableNames(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The RRD files that the collectd receiver keeps for one host. */
export class CollectdFiles {
  /** One for each plugin instance. Only these ever become paths. */
  readonly folders: readonly string[];

  private constructor(readonly root: string) {
    this.folders = readableNames(root).sort(naturally);
  }

  /** With the waiting samples written. Nothing, if the host has no folder. */
  static async open(config: HostsConfig, name: Bytes): Promise<CollectdFiles | undefined> {
    const dataDir = collectdDataDir();
    if (dataDir === undefined) return undefined;
    const find = (): Bytes | undefined =>
      chooseFolder(config, name, readableNames(dataDir).map(encodeText).filter(isSafeName));
    const known = find();
    await flushHosts(known === undefined ? ownNames(config, name).filter(isSafeName) : [known], COLLECTD_WRITER);
    const folder = known ?? find();
    return folder === undefined ? undefined : new CollectdFiles(join(dataDir, decodeText(folder)));
  }

  /** With `freshAtMs`, without the files that got no sample in the day before. */
  groupsIn(folder: string, freshAtMs?: number): Group[] {
    const [plugin, pluginInstance] = splitName(folder);
    const groups = new Map<string, Group>();
    for (const name of this.namesIn(folder)) {
      const path = `${folder}/${name}${SUFFIX}`;
      if (freshAtMs !== undefined && this.changedAtMs(path) <= freshAtMs - STALE_MS) continue;
      const [type, typeInstance] = splitName(name);
      const group = groups.get(type) ?? { plugin, pluginInstance, folder, type, files: [] };
      groups.set(type, group);
      group.files.push({ path, typeInstance });
    }
    return [...groups.values()];
  }

  /** The full paths, by the names that the API gives them. */
  series(): [name: string, path: string][] {
    return this.folders.flatMap((folder) =>
      this.namesIn(folder).map((name): [string, string] => [
        `${PREFIX}${folder}/${name}`,
        join(this.root, folder, name + SUFFIX),
      ]),
    );
  }

  private namesIn(folder: string): string[] {
    const names = this.folders.includes(folder) ? readableNames(join(this.root, folder)) : [];
    return names.flatMap((name) => (name.endsWith(SUFFIX) ? name.slice(0, -SUFFIX.length) : [])).sort(naturally);
  }

  private changedAtMs(path: string): number {
    return statSync(join(this.root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  }
}
