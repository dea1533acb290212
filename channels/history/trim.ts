import { existsSync, readFileSync, renameSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EventReader } from '../../lib/events/reader.js';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter } from '../../lib/events/writer.js';
import { namesIn } from '../../lib/files/folders.js';
import { UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { withDots } from '../../lib/protocol/names.js';
import { type BbFolders, EVENT, logFolderName, RECORD } from './bb-files.js';

export interface Trimming {
  readonly cutoffSec: number;
  /** Whether a host, or one of its columns, keeps any history. */
  readonly isKept: (host: Bytes, column?: Bytes) => boolean;
  /** The hosts that have a folder of status logs, and may keep it. */
  readonly hosts: readonly Bytes[];
  readonly dropsLogs: boolean;
  /** Where the results go, in place of the originals. */
  readonly outFolder: string | undefined;
  /** Called for each file, and each part of the record. */
  readonly onStep: () => void;
}

/** Returns the numbers of events, and of whole columns, that are gone. */
export function trimRecord(
  path: string,
  { cutoffSec, isKept, outFolder, onStep }: Trimming,
): [events: number, columns: number] {
  if (!existsSync(path)) return [0, 0];
  let database = openEvents(path);
  if (outFolder !== undefined) {
    const copy = join(outFolder, 'history.db');
    if (existsSync(copy)) throw new UserError(`${copy} exists already`);
    database.prepare('VACUUM INTO ?').run(copy);
    database.close();
    database = openEvents(copy);
  }
  const writer = new EventWriter(database);
  const dropped = new EventReader(database).cells().filter((cell) => !isKept(...cell));
  for (const [host, column] of dropped) writer.inTransaction(() => writer.drop(host, column));
  let removed = 0;
  for (const count of writer.trim(cutoffSec * 1000)) {
    removed += count;
    onStep();
  }
  database.close();
  return [removed, dropped.length];
}

/** NaN for a line that is no history. */
const timeOf = (line: Bytes): number => Number(RECORD.exec(line.trimEnd())?.[3] ?? EVENT.exec(line.trimEnd())?.[1]);

/** The last line before the cutoff stays, since it says what held at that time. */
function trimmedLines(lines: readonly Bytes[], cutoffSec: number): Bytes[] {
  const firstNew = lines.findIndex((line) => timeOf(line) >= cutoffSec);
  const lastOld = lines.slice(0, firstNew < 0 ? undefined : firstNew).findLastIndex((line) => timeOf(line) < cutoffSec);
  return lines.slice(Math.max(0, lastOld));
}

function trimFile(folder: string, name: string, { cutoffSec, isKept, outFolder }: Trimming): void {
  const path = join(folder, name);
  const before = statSync(path);
  if (!before.isFile()) return;
  const lines = readFileSync(path, 'latin1').match(/[^\n]*\n|[^\n]+/g) ?? [];
  if (lines.length && !lines.some(timeOf)) return log.warn(`${path} holds no history, and is left as it is`);
  const [, host, column] = (lines.some((line) => RECORD.test(line.trimEnd())) && /^([^.]+)\.(.+)$/.exec(name)) || [];
  if (name !== 'allevents' && !isKept(encodeText(host === undefined ? name : withDots(host)), column)) {
    return outFolder === undefined ? rmSync(path) : undefined;
  }
  const kept = trimmedLines(lines, cutoffSec);
  if (outFolder === undefined && kept.length === lines.length) return;
  const draft = join(outFolder ?? folder, `.${name}.trimmed`);
  writeFileSync(draft, kept.join(''), { encoding: 'latin1', mode: before.mode });
  const after = statSync(path);
  if (after.mtimeMs === before.mtimeMs && after.size === before.size)
    return renameSync(draft, join(outFolder ?? folder, name));
  rmSync(draft);
  log.warn(`${path} changed meanwhile, and is left as it is`);
}

function trimLogs(folder: string, { cutoffSec, isKept, hosts, onStep }: Trimming): void {
  const owners = new Map(hosts.map((host) => [logFolderName(host).toLowerCase(), host]));
  for (const hostFolder of namesIn(folder)) {
    if (!statSync(join(folder, hostFolder)).isDirectory()) continue;
    const host = owners.get(hostFolder.toLowerCase()) ?? encodeText(hostFolder);
    for (const column of namesIn(join(folder, hostFolder))) {
      const logs = join(folder, hostFolder, column);
      const isOld = (name: string): boolean => Date.parse(name.replaceAll('_', ' ')) < cutoffSec * 1000;
      if (!statSync(logs).isDirectory()) continue;
      const isDropped = !isKept(host, column);
      for (const name of namesIn(logs)) if (isDropped || isOld(name)) rmSync(join(logs, name), { recursive: true });
      if (namesIn(logs).length === 0) rmdirSync(logs);
    }
    if (!isKept(host)) rmSync(join(folder, hostFolder), { recursive: true });
    onStep();
  }
}

export function trimBbFiles(folders: BbFolders, trimming: Trimming): void {
  for (const name of namesIn(folders.hist).filter((each) => !each.startsWith('.'))) {
    trimFile(folders.hist, name, trimming);
    trimming.onStep();
  }
  if (!trimming.dropsLogs) return;
  if (trimming.outFolder === undefined) trimLogs(folders.histlogs, trimming);
  else log.warn('--droplogs has no effect with --outdir, which leaves the originals alone');
}
