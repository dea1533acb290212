import { closeSync, openSync, readSync } from 'node:fs';
import { setting } from '../../../lib/config/settings.js';
import { UserError } from '../../../lib/process/errors.js';
import { type Bytes } from '../../../lib/protocol/bytes.js';
import { parseColor } from '../../../lib/protocol/colors.js';
import { unescapeField } from '../../../lib/protocol/escape.js';
import { isSafeName } from '../../../lib/protocol/names.js';
import type { Daemon } from '../daemon.js';
import { NEWLINE } from '../piece.js';
import { plannedDowntime, validUntil } from '../rules/transition.js';
import type { HostState } from '../state/host-state.js';
import { NONE } from '../state/marked.js';
import type { Status } from '../state/status.js';
import { FieldReader } from './field-reader.js';
import { FORMAT_VERSION, MAGIC } from './records.js';

const MAGICS = [MAGIC, '@@HOBBITDCHK-V1'];

export interface Restored {
  /** The first journal that came after this checkpoint. Unset in a file of Xymon's. */
  generation: number | undefined;
  damagedLines: number;
  /** The last line is unfinished, or a checkpoint of ours lacks its end record. */
  isCutOff: boolean;
}

/** Returns whether an unfinished line was left. */
function readFile(file: string, restorer: Restorer): boolean {
  const descriptor = openSync(file, 'r');
  try {
    let buffer = Buffer.allocUnsafeSlow(1024 * 1024);
    let held = 0;
    for (let count; (count = readSync(descriptor, buffer, held, buffer.length - held, null));) {
      const filled = buffer.subarray(0, held + count);
      held = filled.copy(buffer, 0, restorer.readLines(filled));
      if (held === buffer.length) buffer = Buffer.concat([buffer], 2 * held);
    }
    return held > 0;
  } finally {
    closeSync(descriptor);
  }
}

/** Loads a checkpoint or a journal into the daemon, as far as it is sound. */
class Restorer implements Restored {
  generation: number | undefined;
  damagedLines = 0;
  isCutOff = false;
  hasEnd = false;
  private readonly fields = new FieldReader();
  private readonly standing = (['INFOCOLUMN', 'TRENDSCOLUMN', 'CLIENTCOLUMN'] as const).map((name) => setting(name));

  constructor(
    private readonly daemon: Daemon,
    private readonly kind: 'checkpoint' | 'journal',
    private readonly nowSec: number,
    private readonly beforeChange?: (status: Status) => void,
  ) {}

  /** Returns where the whole lines end. */
  readLines(buffer: Buffer): number {
    let start = 0;
    for (let end; (end = buffer.indexOf(NEWLINE, start)) >= 0; start = end + 1) this.readLine(buffer, start, end);
    return start;
  }

  private readLine(buffer: Buffer, start: number, end: number): void {
    const { fields } = this;
    fields.begin(buffer, start, end);
    const isKnown = MAGICS.includes(fields.name());
    const isSound = fields.name().startsWith('.')
      ? isKnown && this.readDotRecord(buffer.toString('latin1', start, end).split('|'))
      : isKnown && this.readStatus(end - start);
    if (!isSound && end > start) this.damagedLines++;
  }

  private readStatus(lineBytes: number): boolean {
    const { fields } = this;
    const { board, options } = this.daemon;
    const name = fields.name();
    const column = fields.name();
    const sender = fields.name();
    const word = fields.name();
    const flags = fields.name();
    const previous = fields.name();
    const logged = fields.number();
    const changed = fields.number();
    const valid = fields.number();
    const disableEnd = fields.number();
    const ackEnd = fields.number();
    const cookie = fields.number(-1);
    const cookieEnd = fields.number(0);
    const text = board.texts.draft(lineBytes);
    fields.unescape(text);
    const hasTail = fields.hasMore();
    const disableText = fields.text();
    const ackText = fields.text();
    const redSince = fields.number(0);
    const yellowSince = fields.number(0);
    const color = parseColor(word);
    if (word === 'none' || this.standing.includes(column)) return true;
    const hasTimes = Number.isInteger(logged + changed + valid + disableEnd + ackEnd + redSince + yellowSince);
    if (!color || !hasTimes || !column || text.textLength === 0 || !hasTail || fields.hasMore()) return false;

    let host = this.hostOf(name);
    if (!host) {
      if (!isSafeName(name)) return false;
      host = board.hostNamed(name);
      if (!host.isSummary && options.ghosts !== 'allow') host.departedAtSec = this.nowSec;
    }
    // A checkpoint lists a host's newest column first, and a journal last.
    const status =
      host.status(column.toLowerCase()) ?? board.addStatus(host, column, this.kind === 'journal' ? 'newest' : 'oldest');
    this.beforeChange?.(status);
    board.texts.keep(status, text);
    status.indexText();
    status.phase = 'restored';
    status.color = color;
    status.previousColor = parseColor(previous) ?? 'none';
    status.sender = sender;
    status.flags = flags;
    status.groups = '';
    status.loggedAtSec = logged;
    status.changedAtSec = changed;
    status.redSinceSec = redSince;
    status.yellowSinceSec = yellowSince;
    status.isAlertOpen = options.policy.alertColors.has(color);
    status.criticalAcks = NONE;
    status.ack = ackEnd ? { untilSec: ackEnd, text: unescapeField(ackText), color } : undefined;
    status.disable = disableEnd ? { untilSec: disableEnd, text: unescapeField(disableText) } : undefined;
    const mayBePlanned = color === 'blue' && !disableEnd;
    status.downtimeCause = mayBePlanned
      ? unescapeField(disableText) || plannedDowntime(status, this.nowSec)
      : undefined;
    status.validUntilSec = validUntil(status, valid);
    host.nextExpirySec = Math.min(host.nextExpirySec, status.validUntilSec);
    board.setCookie(status, cookie >= 0 ? { value: String(cookie), expiresSec: cookieEnd || 0 } : undefined);
    return true;
  }

  /** Our own files name a host exactly: a name that has since become another host's alias must not reach that one. */
  private hostOf(name: Bytes): HostState | undefined {
    const { board } = this.daemon;
    const isXymons = this.kind === 'checkpoint' && this.generation === undefined;
    return isXymons ? board.find(name) : board.hosts.get(name.toLowerCase());
  }

  private readDotRecord([, kind, ...fields]: readonly Bytes[]): boolean {
    const { daemon } = this;
    const [first = '', second = '', ...rest] = fields;
    const host = this.hostOf(first);
    const status = host?.status(second.toLowerCase());
    switch (kind) {
      case '.bigboard.':
        if (Number(first) > FORMAT_VERSION) {
          throw new UserError(
            `the saved state has format ${first}, from a newer Bigboard; this one reads ${FORMAT_VERSION}`,
          );
        }
        this.generation = Number(second) || undefined;
        return this.generation !== undefined;
      case '.end.':
        return (this.hasEnd = true);
      case '.task.':
        return this.readTask(fields);
      case '.untask.':
        daemon.schedule.remove(Number(first));
        daemon.changes.noteUnscheduled(Number(first));
        return true;
      case '.drop.':
        for (const each of status ? [status] : second === '' ? (host?.statuses ?? []) : []) this.beforeChange?.(each);
        if (status) daemon.dropStatus(status);
        else if (host && second === '') daemon.dropHost(host);
        return true;
      case '.more.':
        if (status) readMore(status, rest);
        return true;
      case '.acklist.':
        return !status || readCriticalAck(status, rest);
      default:
        return true;
    }
  }

  private readTask([id, time, shortSender = '', command = '', sender]: readonly Bytes[]): boolean {
    const entry = {
      id: Number(id),
      atSec: Number(time),
      sender: sender ?? shortSender,
      command: unescapeField(command),
    };
    if (!Number.isInteger(entry.id + entry.atSec) || !command) return false;
    // Xymon's ids start again at every restart, so its file can hold one twice.
    if (sender === undefined && this.daemon.schedule.has(entry.id)) entry.id = this.daemon.schedule.nextId();
    this.daemon.schedule.put(entry);
    this.daemon.changes.noteScheduled(entry);
    return true;
  }
}

function readMore(status: Status, [sender = '', ackColor = '', isAlertOpen, groups = '']: readonly Bytes[]): void {
  status.sender = sender;
  status.ack &&= { ...status.ack, color: parseColor(ackColor) ?? status.color };
  status.isAlertOpen = isAlertOpen === '1';
  status.groups = groups;
}

function readCriticalAck(status: Status, fields: readonly Bytes[]): boolean {
  const [receivedSec = NaN, validUntilSec = NaN, removeAtSec = NaN, level = NaN] = fields.map(Number);
  const [user = '', text = '', exactUser = '', exactText = ''] = fields.slice(4);
  if (!Number.isInteger(receivedSec + validUntilSec + removeAtSec + level)) return false;
  const words =
    fields.length === 9 ? { user: unescapeField(exactUser), text: unescapeField(exactText) } : { user, text };
  status.criticalAcks = [{ receivedSec, validUntilSec, removeAtSec, level, ...words }, ...status.criticalAcks];
  return true;
}

/** Applies lines of a journal. */
export function applyRecords(
  daemon: Daemon,
  lines: Buffer,
  nowSec: number,
  beforeChange: (status: Status) => void,
): void {
  const restorer = new Restorer(daemon, 'journal', nowSec, beforeChange);
  restorer.readLines(lines);
  if (restorer.damagedLines) throw new Error(`${restorer.damagedLines} lines are damaged`);
}

export function restore(daemon: Daemon, file: string, kind: 'checkpoint' | 'journal', nowSec: number): Restored {
  const restorer = new Restorer(daemon, kind, nowSec);
  const hasRest = readFile(file, restorer);
  restorer.isCutOff = hasRest || (kind === 'checkpoint' && restorer.generation !== undefined && !restorer.hasEnd);
  return restorer;
}
