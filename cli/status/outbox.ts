import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nameOf } from '../../channels/alert/methods/index.js';
import type { Letter } from '../../channels/alert/outbox.js';
import { AlertStore } from '../../channels/alert/store.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { copySqlite } from '../../lib/sqlite/copy.js';

export interface OutboxStatus {
  openAlerts: number;
  waiting: number;
  oldestSec: number | null;
  /** The last fault of each recipient that could not be reached. */
  readonly failing: Record<string, string>;
}

/** Reads copies, since a worker keeps its file locked. */
export async function readOutbox(databases: readonly string[]): Promise<OutboxStatus> {
  const status: OutboxStatus = { openAlerts: 0, waiting: 0, oldestSec: null, failing: {} };
  for (const database of databases.filter((path) => existsSync(path))) {
    const folder = mkdtempSync(join(tmpdir(), 'bigboard-status-'));
    try {
      await copySqlite(database, join(folder, 'alerts.db'));
      const store = new AlertStore(join(folder, 'alerts.db'), () => undefined);
      status.openAlerts += store.load('alerts').size;
      for (const { queuedMs, destination, fault } of store.load<number, Letter>('letters').values()) {
        status.waiting++;
        status.oldestSec = Math.min(status.oldestSec ?? Infinity, Math.floor(queuedMs / 1000));
        if (fault !== undefined) status.failing[decodeText(nameOf(destination))] = fault;
      }
      store.close();
    } finally {
      rmSync(folder, { recursive: true });
    }
  }
  return status;
}
