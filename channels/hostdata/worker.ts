import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { retentionMs } from '../../lib/config/retention.js';
import { mergeFolder, namesIn } from '../../lib/files/folders.js';
import { hasRoom } from '../../lib/files/free-space.js';
import { replaceQuickly } from '../../lib/files/replace.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { flagOwnColumn } from '../../lib/protocol/own-column.js';
import type { ChannelMessage } from '../transport/message.js';
import { orderIn } from '../transport/orders.js';
import type { Worker } from '../transport/worker.js';

export interface HostdataOptions {
  readonly folder: string;
  readonly leastFreePercent: number;
  /** A host that flaps must not fill the disk: at most this many of its reports are kept from any `periodSec`. */
  readonly mostReports: number;
  readonly periodSec: number;
}

const TRIM_EVERY_MS = 3_600_000;

/** Keeps the client report behind each alert, as FOLDER/HOST/TIME. */
export class HostdataWorker implements Worker {
  private readonly keptMs = retentionMs();
  private readonly timer = setInterval(() => void this.trim(), TRIM_EVERY_MS);

  constructor(private readonly options: HostdataOptions) {
    void this.trim();
  }

  handle(message: ChannelMessage): void {
    const { folder, leastFreePercent, mostReports, periodSec } = this.options;
    const folderOf = (host: string): string => join(folder, decodeText(host));
    const order = orderIn(message);
    if (order && order.column === undefined) {
      if (order.newName === undefined) rmSync(folderOf(order.host), { recursive: true, force: true });
      else mergeFolder(folderOf(order.host), folderOf(order.newName));
    }
    if (message.marker !== 'clichg') return;
    const [host = '', time = ''] = message.fields.slice(3);
    if (!isSafeName(host) || !/^\d{1,12}$/.test(time)) throw new Error('expected a host and a time');
    const path = join(folderOf(host), time);
    if (existsSync(path)) return;
    if (!hasRoom(folder, leastFreePercent))
      return flagOwnColumn('hostdata', `Client reports are not kept, since the disk of ${folder} is nearly full`);
    if (namesIn(folderOf(host)).filter((name) => Number(time) - Number(name) < periodSec).length >= mostReports) {
      return warnThrottled(
        'hostdata',
        `a report of ${host} is not kept, since it had ${mostReports} lately; see --recent-count`,
      );
    }
    replaceQuickly(path, message.body);
  }

  commit(): void {
    // Nothing is held back.
  }

  close(): void {
    clearInterval(this.timer);
  }

  private async trim(): Promise<void> {
    const { folder } = this.options;
    try {
      for (const host of this.keptMs < Infinity ? namesIn(folder) : []) {
        const old = namesIn(join(folder, host)).filter((name) => parseInt(name) * 1000 < Date.now() - this.keptMs);
        for (const name of old) rmSync(join(folder, host, name), { force: true });
        await nextTurn();
      }
    } catch (error) {
      warnThrottled('hostdata', `cannot remove old reports: ${errorText(error)}`);
    }
  }
}
