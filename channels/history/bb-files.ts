// History as Big Brother and Xymon keep it, for scripts that read those files.
import {
  appendFileSync,
  closeSync,
  existsSync,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
  writeSync,
  constants,
} from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { mergeFolder, namesIn } from '../../lib/files/folders.js';
import { hasRoom } from '../../lib/files/free-space.js';
import { headOf } from '../../lib/files/head.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { COLORS, severity } from '../../lib/protocol/colors.js';
import { isSafeName, withCommas } from '../../lib/protocol/names.js';
import { ctime } from '../../lib/time/ctime.js';
import type { Order } from '../transport/orders.js';
import type { StatusChange } from './change.js';

export interface BbFolders {
  readonly hist: string;
  readonly histlogs: string;
}

/** A line of a column's file. The open one has no length. */
export const RECORD = new RegExp(`^(.{24}) +(${COLORS.join('|')}) +(\\d+)(?: +(\\d+))? *$`);
/** A line of a host's file, or with the host in front, of allevents. */
export const EVENT = /^(?:\S+ +){1,2}?(\d+) +\d+ +-?\d+ +[a-z]{2} +[a-z-]{1,2} +-?\d *$/;
/** Enough to get past lines that make no sense. */
const HEAD_BYTES = 64 * 1024;
const TAIL_BYTES = 4096;

export const logFolderName = (host: Bytes): string => decodeText(host).replace(/[.,]/g, '_');

function historicText({ state, text, disableText, modifiers, untilSec = 0, who, clientSec }: StatusChange): Bytes {
  const withCauses = (rest: Bytes): Bytes => {
    const lineEnd = rest.indexOf('\n') + 1;
    return `${rest.slice(0, lineEnd)}${modifiers}${rest.slice(lineEnd)}`;
  };
  let shown = state + withCauses(text.replace(/^[a-zA-Z]*/, ''));
  if (state === 'blue' && untilSec > 0) {
    shown = `blue Disabled until ${ctime(untilSec)}\n\n${disableText}\n\nStatus message when disabled follows:\n\n${withCauses(text)}`;
  } else if (state === 'blue' && disableText) {
    shown = `blue Planned downtime: ${disableText}\n\nOriginal status message follows:\n\n${withCauses(text)}`;
  }
  return `${shown}Status unchanged in 0.00 minutes\nMessage received from ${who}\n${clientSec ? `Client data ID ${clientSec}\n` : ''}`;
}

/** Closes the open record and starts another. Returns when the old one began, or nothing if there is no change. */
function extendColumnFile(path: string, color: string, timeSec: number): number | undefined {
  const file = openSync(path, constants.O_RDWR | constants.O_CREAT, 0o644);
  try {
    const { size } = fstatSync(file);
    const buffer = Buffer.alloc(Math.min(size, TAIL_BYTES));
    readSync(file, buffer, 0, buffer.length, size - buffer.length);
    const tail = buffer.toString('latin1');
    const last = tail.slice(tail.lastIndexOf('\n', tail.length - 2) + 1);
    const [, , oldColor, since] = RECORD.exec(last.trimEnd()) ?? [];
    const sinceSec = since === undefined ? timeSec : Number(since);
    if (oldColor === color) return undefined;
    // What makes no sense stays, on a line of its own.
    const closed = oldColor
      ? `${ctime(sinceSec)} ${oldColor} ${sinceSec} ${timeSec - sinceSec}\n`
      : last && `${last.trimEnd()}\n`;
    const text = `${closed}${ctime(timeSec)} ${color} ${timeSec}`;
    writeSync(file, text, size - last.length, 'latin1');
    ftruncateSync(file, size - last.length + text.length);
    return sinceSec;
  } finally {
    closeSync(file);
  }
}

/** Where the new name has a file already, the older records go before its own. */
function moveRecords(from: string, to: string): void {
  if (from === to || !existsSync(from)) return;
  if (existsSync(to)) {
    const [older, newer] = [readFileSync(from, 'latin1'), readFileSync(to, 'latin1')];
    const openSince = / (\d+)$/.exec(older.slice(-40))?.[1];
    const nextSec = Number(RECORD.exec(newer.split('\n', 1)[0] ?? '')?.[3] ?? openSince);
    const closing = older.endsWith('\n') ? '' : ` ${Math.max(0, nextSec - Number(openSince)) || 0}\n`;
    appendFileSync(from, closing + newer, 'latin1');
  }
  renameSync(from, to);
}

export class BbFiles {
  constructor(
    private readonly folders: BbFolders,
    private readonly leastFreePercent: number,
  ) {
    mkdirSync(folders.hist, { recursive: true });
  }

  add(change: StatusChange, savesText: boolean): void {
    const { host, column, state, oldColor } = change;
    if (!isSafeName(host)) throw new Error(`${JSON.stringify(host)} cannot be the name of a file`);
    const timeSec = Math.floor(change.timeMs / 1000);
    const hasFiles = isSafeName(column);
    const sinceSec = hasFiles ? extendColumnFile(this.columnFile(host, column), state, timeSec) : timeSec;
    if (sinceSec === undefined) return;
    if (savesText && hasFiles && hasRoom(this.folders.histlogs, this.leastFreePercent)) {
      const folder = this.logFolder(host, column);
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, ctime(timeSec).replace(/ +/g, '_')), historicText(change), 'latin1');
    }
    const trend = oldColor ? [1, 0, 2][Math.sign(severity(state) - severity(oldColor)) + 1] : -1;
    const line = `${[column, timeSec, sinceSec, timeSec - sinceSec, state.slice(0, 2), oldColor?.slice(0, 2) ?? '-', trend].join(' ')}\n`;
    if (setting('XYMONHOSTHISTLOG') === 'TRUE') appendFileSync(this.hostFile(host), line, 'latin1');
    if (setting('XYMONALLHISTLOG') === 'TRUE')
      appendFileSync(join(this.folders.hist, 'allevents'), `${host} ${line}`, 'latin1');
  }

  follow({ host, column, newName }: Order): void {
    if (column !== undefined && ![column, newName ?? column].every(isSafeName)) return;
    const prefix = `${withCommas(decodeText(host))}.`;
    const columns =
      column === undefined
        ? namesIn(this.folders.hist)
            .filter((name) => name.startsWith(prefix) && this.isColumnFile(name))
            .map((name) => name.slice(prefix.length))
        : [column];
    // The name of the host's file may be taken by that of all hosts, or by a column of another host.
    const hasHostFile = column === undefined && host !== 'allevents' && !this.isColumnFile(decodeText(host));
    if (newName === undefined) {
      for (const each of columns) rmSync(this.columnFile(host, each), { force: true });
      if (hasHostFile) rmSync(this.hostFile(host), { force: true });
      rmSync(this.logFolder(host, column), { recursive: true, force: true });
    } else if (column === undefined) {
      for (const each of columns) moveRecords(this.columnFile(host, each), this.columnFile(newName, each));
      if (hasHostFile) moveRecords(this.hostFile(host), this.hostFile(newName));
      mergeFolder(this.logFolder(host), this.logFolder(newName));
    } else {
      moveRecords(this.columnFile(host, column), this.columnFile(host, newName));
      mergeFolder(this.logFolder(host, column), this.logFolder(host, newName));
    }
  }

  /** `a.b` may be the host a.b, or the column b of the host a. */
  private isColumnFile(name: string): boolean {
    const head = headOf(join(this.folders.hist, name), HEAD_BYTES)?.toString('latin1') ?? '';
    return head.split('\n').some((line) => RECORD.test(line));
  }

  private hostFile(host: Bytes): string {
    return join(this.folders.hist, decodeText(host));
  }

  private columnFile(host: Bytes, column: Bytes): string {
    return join(this.folders.hist, `${withCommas(decodeText(host))}.${column}`);
  }

  private logFolder(host: Bytes, column = ''): string {
    return join(this.folders.histlogs, logFolderName(host), column);
  }
}
