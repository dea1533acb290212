import { existsSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EventReader } from '../../lib/events/reader.js';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter } from '../../lib/events/writer.js';
import { namesIn } from '../../lib/files/folders.js';
import { UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { type BbFolders, logFolderName, RECORD } from './bb-files.js';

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

/** A column's and a host's file keep the last line before the cutoff, which says what held at that time. */
function trimmedLines(name: string, lines: readonly Bytes[], cutoffSec: number): Bytes[] {
  const timeOf = (line: Bytes): number =>
    Number(RECORD.exec(line.trimEnd())?.[3] ?? line.split(' ')[name === 'allevents' ? 2 : 1]);
  const firstNew = lines.findIndex((line) => timeOf(line) >= cutoffSec);
  const old = firstNew < 0 ? lines.length : firstNew;
  return lines.slice(Math.max(0, name === 'allevents' ? old : old - 1));
}

function trimFile(folder: string, name: string, { cutoffSec, isKept, outFolder }: Trimming): void {
  const path = join(folder, name);
  const before = statSync(path);
  if (!before.isFile()) return;
  const lines = readFileSync(path, 'latin1').match(/[^\n]*\n|[^\n]+/g) ?? [];
  const [, host, column] = (lines.some((line) => RECORD.test(line.trimEnd())) && /^(.+)\.([^.]+)$/.exec(name)) || [];
  if (name !== 'allevents' && !isKept(encodeText(host?.replaceAll(',', '.') ?? name), column)) {
    return outFolder === undefined ? rmSync(path) : undefined;
  }
  const kept = trimmedLines(name, lines, cutoffSec);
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
    const host = owners.get(hostFolder.toLowerCase()) ?? encodeText(hostFolder);
    for (const column of namesIn(join(folder, hostFolder))) {
      const logs = join(folder, hostFolder, column);
      const isOld = (name: string): boolean => Date.parse(name.replaceAll('_', ' ')) < cutoffSec * 1000;
      if (!isKept(host, column)) rmSync(logs, { recursive: true });
      else for (const name of namesIn(logs).filter(isOld)) rmSync(join(logs, name));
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
  if (trimming.dropsLogs && trimming.outFolder === undefined) trimLogs(folders.histlogs, trimming);
}
