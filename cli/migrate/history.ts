// Brings the source's history into the event record, each time from where the last run stopped.
import { createReadStream, existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { EVENT, logFolderName } from '../../channels/history/bb-files.js';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter, type NewEvent } from '../../lib/events/writer.js';
import { namesIn } from '../../lib/files/folders.js';
import { errorCode } from '../../lib/process/errors.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { withDots } from '../../lib/protocol/names.js';
import type { Sqlite } from '../../lib/sqlite/open.js';
import { historyFolders } from './data.js';
import { attempt, type Job, noteFailure, stampOf } from './job.js';
import { ackIn, eventsOf, notificationIn, periodsIn } from './old-history.js';
import { withProgress } from './progress.js';

const BATCH_EVENTS = 20_000;
const BATCH_BYTES = 32 * 1024 * 1024;
const DAMAGED = 'These have lines that make no sense, which are passed over:';

/** Gathers events into large transactions. The ledger learns of them only once they are stored. */
class Batches {
  private readonly writer: EventWriter | undefined;
  private readonly cells = new Map<Bytes, NewEvent[]>();
  private readonly marks = new Map<string, string>();
  private events = 0;
  private bytes = 0;

  constructor(
    private readonly job: Job,
    database: Sqlite | undefined,
  ) {
    this.writer = database && new EventWriter(database);
  }

  add(event: NewEvent): void {
    const key = `${parseColor(event.state) ? 'change' : 'act'}|${event.host}|${event.column}`;
    if (this.cells.get(key)?.push(event) === undefined) this.cells.set(key, [event]);
    this.bytes += event.text?.length ?? 0;
    if (++this.events >= BATCH_EVENTS || this.bytes >= BATCH_BYTES) this.flush();
  }

  mark(path: string, mark: string): void {
    this.marks.set(path, mark);
  }

  flush(): void {
    const { writer, job } = this;
    const store = (): void => {
      for (const [key, events] of this.cells) {
        job.report.count(
          key.startsWith('change') ? 'Changes of colour' : 'Acks, disables and notifications',
          writer?.addPast(events) ?? events.length,
        );
      }
    };
    if (writer) writer.inTransaction(store);
    else store();
    for (const [path, mark] of this.marks) job.ledger.history.set(path, mark);
    this.cells.clear();
    this.marks.clear();
    this.events = this.bytes = 0;
  }
}

function textAt(path: string): Bytes | undefined {
  try {
    return readFileSync(path, 'latin1');
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

function bringColumn(job: Job, batches: Batches, path: string, local: string, histlogs: string): void {
  const [, written, name] = /\/([^/.]+)\.([^/]+)$/.exec(path) ?? [];
  const stats = statSync(local);
  const [stamp, lastSec = '0', lastSequence = '0'] = job.ledger.history.get(path)?.split(' ') ?? [];
  if (!written || !name || !stats.isFile() || stamp === stampOf(stats)) return;
  const text = readFileSync(local, 'latin1');
  const [periods, lines] = [periodsIn(text), text.match(/.*\S.*/g) ?? []];
  // The file of a host repeats what those of its columns say.
  if (periods.length < lines.length && !lines.some((line) => EVENT.test(line))) job.report.look(DAMAGED, path);
  if (periods.length && /[.~]/.test(name))
    return job.report.look('These are not named like the history of a column, and are left out:', path);
  const [host, column] = [encodeText(withDots(written)), encodeText(name)];
  const folder = job.site.tree.local(join(histlogs, logFolderName(host), name));
  const hasTexts = existsSync(folder);
  for (const period of periods) {
    if ((period.startSec - Number(lastSec) || period.sequence - Number(lastSequence)) <= 0) continue;
    const log =
      hasTexts && (!job.home.isDryRun || period.color === 'blue') ? textAt(join(folder, period.logName)) : undefined;
    for (const event of eventsOf(host, column, period, log)) batches.add(event);
  }
  const last = periods.at(-1);
  batches.mark(path, `${stampOf(stats)} ${last?.startSec ?? 0} ${last?.sequence ?? 0}`);
}

/** With its rotated files. Those are renamed as they age, so it is the time that tells what is new. */
async function bringLog(
  job: Job,
  batches: Batches,
  name: string,
  eventIn: (line: Bytes) => NewEvent | undefined,
): Promise<void> {
  const { site, ledger, report } = job;
  const folder = site.folder('XYMONSERVERLOGS');
  const fromMs = Number(ledger.history.get(name) ?? 0);
  let newestMs = fromMs;
  const names = attempt(job, folder, () => namesIn(site.tree.local(folder))) ?? [];
  for (const path of withProgress(
    name,
    names.filter((each) => each.startsWith(name)).map((each) => join(folder, each)),
  )) {
    try {
      const local = site.tree.local(path);
      const stamp = stampOf(statSync(local));
      if (ledger.history.get(path) === stamp) continue;
      const input = path.endsWith('.gz')
        ? pipeline(createReadStream(local), createGunzip(), () => undefined)
        : createReadStream(local);
      for await (const line of createInterface({ input: input.setEncoding('latin1'), crlfDelay: Infinity })) {
        const event = eventIn(line);
        if (!event && line.trim()) report.look(DAMAGED, path);
        if (!event || event.timeMs < fromMs) continue;
        batches.add(event);
        newestMs = Math.max(newestMs, event.timeMs);
      }
      batches.mark(path, stamp);
    } catch (error) {
      noteFailure(job, path, error);
    }
  }
  if (!report.isIncomplete) batches.mark(name, String(newestMs));
}

export async function bringHistory(job: Job, record: string): Promise<void> {
  const { site, home, ledger } = job;
  if (!existsSync(record)) ledger.history.clear();
  home.makeFolder(dirname(record));
  const database = home.isDryRun ? undefined : openEvents(record);
  try {
    database?.pragma('cache_size = -131072');
    const batches = new Batches(job, database);
    const [hist, histlogs] = historyFolders(job);
    const folder = site.tree.local(hist);
    for (const name of withProgress('History', attempt(job, hist, () => namesIn(folder)) ?? [])) {
      attempt(job, join(folder, name), () => bringColumn(job, batches, join(hist, name), join(folder, name), histlogs));
    }
    await bringLog(job, batches, 'acknowledge.log', ackIn);
    await bringLog(job, batches, 'notifications.log', notificationIn);
    attempt(job, record, () => batches.flush());
  } finally {
    database?.close();
    home.giveAll(record);
  }
}
