// The thread that does all the disk's work, so that a slow disk costs no packets.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { hostsFile } from '../../../lib/config/settings.js';
import { readSource } from '../../../lib/config/source.js';
import { namesIn } from '../../../lib/files/folders.js';
import { parseHosts } from '../../../lib/hosts/parse.js';
import { errorText } from '../../../lib/process/errors.js';
import { logToFile, nameLog } from '../../../lib/process/log.js';
import { type Bytes, decodeText, detach, encodeText } from '../../../lib/protocol/bytes.js';
import { Keeper } from '../../../lib/rrd/cache/keeper.js';
import { COLLECTD_WRITER } from '../../../lib/rrd/collectd-folder.js';
import { chooseFolder } from '../../../lib/rrd/collectd-hosts.js';
import type { Flush, Job, Report, Samples, ThreadData, Trouble } from './messages.js';
import { shapeFor } from './shape.js';
import { CollectdStore, fileOf, type TroubleKind } from './store.js';

/** The ports are closed while a changed configuration waits for this. The rest stays in the journal. */
const CLOSING_MS = 1000;
const TROUBLES_EVERY_MS = 250;
const LATEST_SEC = 2 ** 36;

const { dataDir, retention, pace, mostMegabytes, logFile } = workerData as ThreadData;
const report = (message: Report): void => parentPort?.postMessage(message);
const troubles = new Map<TroubleKind, Trouble>();
let isClosed = false;

function note(kind: TroubleKind, latest: string, count = 1): void {
  troubles.set(kind, { kind, latest, count: count + (troubles.get(kind)?.count ?? 0) });
}

function reportTroubles(): void {
  troubles.forEach(report);
  troubles.clear();
}

nameLog('collectd');
if (logFile !== undefined) logToFile(logFile);
const keeper = await Keeper.open(new CollectdStore(dataDir, { note }), COLLECTD_WRITER, { mostMegabytes, pace });
const { cache } = keeper;

const shown = (host: Bytes, name: Bytes): string => decodeText(`${host}/${name}`);

function take({ lines, forms }: Samples): void {
  const shapes = forms.map(({ sources, intervalSec }) => shapeFor(retention, sources, intervalSec));
  const nowMs = performance.now();
  for (const line of lines.slice(0, -1).split('\n')) {
    const [host = '', name = '', time, form, values = ''] = line.split('\t');
    const [shape, timeSec] = [shapes[Number(form)], Number(time)];
    if (!shape) note('lost', `the file of ${shown(host, name)} would be too large, or its interval makes no sense`);
    else if (!(timeSec > 1 && timeSec < LATEST_SEC)) note('lost', `${shown(host, name)} has the time ${timeSec}`);
    else cache.queue(host, fileOf(name), { timeSec, shape, values: detach(values) }, nowMs);
  }
  cache.commit(nowMs);
}

async function flush({ olderThanMs, only }: Flush): Promise<void> {
  const sinceMs = performance.now() - olderThanMs;
  if (only) cache.writeFile(only.host, fileOf(only.name), sinceMs, performance.now());
  else while (!isClosed && !cache.writeOlder(sinceMs, performance.now())) await nextTurn();
}

function follow(name: Bytes, newHost: Bytes | undefined): void {
  const folders = namesIn(dataDir).map(encodeText);
  const spellings = folders.filter((folder) => folder.toLowerCase() === name.toLowerCase());
  // After a rename, an agent that goes by an alias still does, so its folder stays.
  const shown = newHost === undefined && chooseFolder(parseHosts(readSource(hostsFile())), name, folders);
  for (const host of new Set([name, ...spellings, shown || name])) {
    // A replay would judge these samples by whatever file has the old name by then.
    if (newHost !== undefined) cache.writeHost(host, performance.now());
    cache.carryOut({ timeMs: Date.now(), host, newHost });
  }
}

async function carryOut(job: Job): Promise<void> {
  if (job.kind === 'samples') take(job);
  else if (job.kind === 'flush') await flush(job);
  else if (job.kind === 'close') {
    isClosed = true;
    keeper.close(CLOSING_MS);
  } else {
    try {
      follow(job.host, job.newHost);
    } catch (error) {
      note('unmoved', `${decodeText(job.host)}: ${errorText(error)}`);
    }
  }
}

setInterval(reportTroubles, TROUBLES_EVERY_MS);
parentPort?.on('message', ([number, job]: [number, Job]) => {
  void carryOut(job).then(() => {
    reportTroubles();
    report({ done: number, cachedBytes: cache.heldBytes });
  });
});
