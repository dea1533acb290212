// The samples that a writer of RRD files holds back are in its journal. Writing them to the copies needs no help from it.
import { copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { RrdCache } from '../../lib/rrd/cache/cache.js';
import { Journal } from '../../lib/rrd/cache/journal.js';
import { rootTag } from '../../lib/rrd/cache/post.js';
import { RrdStore } from '../../lib/rrd/cache/store.js';
import { namesIn } from '../../lib/files/folders.js';
import { errorCode } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { COLLECTD_WRITER } from '../../lib/rrd/collectd-folder.js';
import { writersFolder } from '../../lib/rrd/writers.js';
import { CollectdStore } from '../../server/collectd/rrd/store.js';
import { storedPath } from './manifest.js';

const scratchIn = (backup: string): string => join(backup, 'journals');

/** Call it before the RRD files are copied: a sample that leaves the journal is in its file by then. */
export function copyJournals(backup: string): void {
  for (const writer of namesIn(writersFolder())) {
    for (const name of namesIn(join(writersFolder(), writer)).filter((each) => each.endsWith('.journal'))) {
      mkdirSync(join(scratchIn(backup), writer), { recursive: true });
      try {
        copyFileSync(join(writersFolder(), writer, name), join(scratchIn(backup), writer, name));
      } catch (error) {
        if (errorCode(error) !== 'ENOENT') throw error;
      }
    }
  }
}

/** Returns warnings. */
export function applyJournals(backup: string, roots: readonly string[]): string[] {
  const warnings = namesIn(scratchIn(backup)).flatMap((writer) => {
    const root = roots.find((each) => writer.includes(`-${rootTag(each)}-`));
    if (root === undefined) return [`the RRD journal ${writer} is for a folder that no task names, and is left out`];
    const [folder, troubles] = [
      join(scratchIn(backup), writer),
      { note: (kind: string, text: string) => warnThrottled(`rrd-${kind}`, text) },
    ];
    const Store = writer.startsWith(`${COLLECTD_WRITER}-`) ? CollectdStore : RrdStore;
    const store = new Store(storedPath(backup, root), troubles);
    const cache = new RrdCache(store, folder, new Journal(folder), troubles, Infinity);
    cache.writeAll(performance.now(), Infinity);
    if (!cache.isEmpty) throw new Error(`the cached samples cannot be written to the copy of ${root}`);
    return [];
  });
  rmSync(scratchIn(backup), { recursive: true, force: true });
  return warnings;
}
