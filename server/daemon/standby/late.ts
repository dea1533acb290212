// Messages that are carried out after their time, and perhaps by another daemon than the one that took them.
import { type Batch, BatchReader } from '../../../lib/nats/batch-reader.js';
import type { Nats } from '../../../lib/nats/connection.js';
import { errorText } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { carryOut } from '../commands/dispatch.js';
import { leadingWords, type Request } from '../commands/request.js';
import type { Daemon } from '../daemon.js';
import type { Taken } from './held.js';
import { decodeInbox, inboxStream } from './streams.js';

const ACK = /^((?:xymondack|hobbitdack|ack ack_event)\s+-?)(\d+)/;

export function ackedBy({ board }: Daemon, text: Bytes): Taken['acked'] {
  const status = board.cookies.get(String(Number(ACK.exec(text)?.[2])));
  return status && [status.host.key, status.column.key];
}

function isScheduledAlready({ schedule }: Daemon, text: Bytes): boolean {
  if (!text.startsWith('schedule')) return false;
  const [, time, command] = leadingWords(text, 2);
  return schedule.oldestFirst().some((entry) => entry.atSec === Number(time) && entry.command === command);
}

/** It counts, and is announced, as of the time at which it was taken. */
export function carryOutLate(
  daemon: Daemon,
  { request, receivedMs, acked }: Taken,
  late: Request['late'],
  nowMs: number,
): void {
  if (isScheduledAlready(daemon, request.text)) return;
  const cookie = acked && daemon.board.hosts.get(acked[0])?.status(acked[1])?.cookie?.value;
  const text = cookie ? request.text.replace(ACK, (_, start: Bytes) => start + cookie) : request.text;
  const atMs = Math.min(receivedMs, nowMs);
  daemon.announcer.asOf(atMs, () => carryOut(daemon, { ...request, text, late, nowSec: Math.floor(atMs / 1000) }));
}

/** Carries out what standbys pass on. A batch stays in NATS until its effect is `published`. */
export function inboxReader(daemon: Daemon, nats: Nats, published: () => Promise<void>): BatchReader {
  const consume = async ({ bytes }: Batch): Promise<void> => {
    try {
      for (const each of decodeInbox(bytes)) carryOutLate(daemon, each, 'passed on', Date.now());
    } catch (error) {
      warnThrottled('standby-inbox', `cannot use what a standby passed on: ${errorText(error)}`);
    }
    await published();
  };
  return new BatchReader(nats, { stream: inboxStream(), name: 'leader', from: 'start', keptSec: 0 }, { consume });
}
