// Messages that are carried out after their time, and perhaps by another daemon than the one that took them.
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { carryOut } from '../commands/dispatch.js';
import { leadingWords, type Request } from '../commands/request.js';
import type { Daemon } from '../daemon.js';
import type { Taken } from './held.js';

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
