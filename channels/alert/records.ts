// What was sent and acknowledged: in Xymon's two logs, and in the event record.
import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter, type NewEvent } from '../../lib/events/writer.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { escapeField } from '../../lib/protocol/escape.js';
import type { Sqlite } from '../../lib/sqlite/open.js';
import { ctime } from '../../lib/time/ctime.js';
import type { Alert } from './alert.js';
import { isEnd } from './message.js';
import { nameOf } from './methods/index.js';
import { serviceCode } from './methods/script.js';
import type { Letter } from './outbox.js';

/** Alerts must not wait for the record. */
const LOCK_WAIT_MS = 20;
const MOST_UNRECORDED = 100_000;

function appendToLog(name: string, line: Bytes): void {
  try {
    mkdirSync(setting('XYMONSERVERLOGS'), { recursive: true });
    appendFileSync(join(setting('XYMONSERVERLOGS'), name), line, 'latin1');
  } catch (error) {
    warnThrottled('alert-log', `cannot write ${name}: ${errorText(error)}`);
  }
}

export function logAck({ report }: Alert, untilSec: number, text: Bytes, nowSec: number): void {
  const { cookie, host, column, color } = report;
  const fields = [
    nowSec,
    cookie,
    Math.round((untilSec - nowSec) / 60),
    cookie,
    'np_filename_not_used',
    `${host}.${column}`,
    color,
  ];
  appendToLog('acknowledge.log', `${fields.join('\t')}\t${escapeField(text)}\n`);
}

export class Records {
  readonly changed = new Set<number>();
  private lastKey: number;

  /** `rows` are the notifications that the event record has not got yet. */
  constructor(
    readonly rows: Map<number, NewEvent>,
    private readonly onNoted?: (event: NewEvent) => void,
  ) {
    this.lastKey = [...rows.keys()].at(-1) ?? 0;
  }

  /** `fault` is why it was given up. */
  note({ id, destination, message }: Letter, nowMs: number, fault?: string): void {
    const { kind, host, column, ip, color, startSec, timeSec } = message;
    if (kind === 'refresh') return;
    const [who, nowSec] = [nameOf(destination), Math.floor(nowMs / 1000)];
    if (fault === undefined && kind !== 'ack') {
      const recipient = destination.method === 'SCRIPT' ? who : `${who}[${destination.line}]`;
      const fields = [ctime(nowSec), `${host}.${column}`, `(${ip})`, recipient, nowSec, serviceCode(column)];
      appendToLog('notifications.log', `${[...fields, ...(isEnd(message) ? [timeSec - startSec] : [])].join(' ')}\n`);
    }
    const note = fault === undefined ? kind : `${kind} not delivered: ${encodeText(fault)}`;
    const event: NewEvent = {
      host,
      column,
      timeMs: nowMs,
      sequence: id,
      state: 'notification',
      oldColor: color,
      who,
      note,
    };
    this.add(event);
    this.onNoted?.(event);
  }

  add(event: NewEvent): void {
    if (this.rows.size >= MOST_UNRECORDED)
      return warnThrottled('alert-record', 'too many notifications wait for the event record');
    this.rows.set(++this.lastKey, event);
    this.changed.add(this.lastKey);
  }

  flush(nowMs: number): void {
    if (this.rows.size === 0) return;
    // The history worker may set a damaged file aside, so it is not held open.
    let database: Sqlite | undefined;
    try {
      const writer = new EventWriter((database = openEvents(undefined, LOCK_WAIT_MS)));
      writer.inTransaction(() => this.rows.forEach((event) => writer.add(event, nowMs)));
      for (const key of this.rows.keys()) this.changed.add(key);
      this.rows.clear();
    } catch (error) {
      if (!errorText(error).includes('locked'))
        warnThrottled('alert-record', `cannot write the event record yet: ${errorText(error)}`);
    }
    database?.close();
  }
}
