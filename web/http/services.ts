import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { EventReader } from '../../lib/events/reader.js';
import { openEvents, openEventsCopy } from '../../lib/events/schema.js';
import { Timeline } from '../../lib/events/timeline.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Sqlite } from '../../lib/sqlite/open.js';
import { Gate } from '../access/gate.js';
import { WebStore } from '../access/store.js';
import { GraphLibrary } from '../graphs/library.js';
import { RrdPlaces } from '../graphs/places.js';
import { Layout } from '../model/layout.js';
import { LiveBoard } from '../model/live-board.js';
import { readPageOptions } from '../model/options.js';
import { PastBoards } from '../model/past-boards.js';
import type { RecipientsOf } from '../model/recipients.js';
import { Refusal } from './refusal.js';

export interface WebOptions {
  /** The event record, if it is not the site's own. */
  readonly database: string | undefined;
  /** There is no daemon, and nothing is written. */
  readonly isReadOnly: boolean;
  readonly recipientsOf: RecipientsOf;
}

export interface EventRecord {
  readonly database: Sqlite;
  readonly events: EventReader;
  readonly timeline: Timeline;
  readonly boards: PastBoards;
}

const LOCK_WAIT_MS = 300;
const RETRY_MS = 5000;
const NO_HOSTS = parseHosts({ lines: [], diagnostics: [] }, true);

const inodeOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.ino;

/** All that pages draw on, for as long as the server runs. */
export class Services {
  readonly live: LiveBoard = new LiveBoard({
    options: () => readPageOptions(setting('XYMONWWWDIR')) ?? {},
    hosts: () => this.hosts(),
  });
  readonly graphs = new GraphLibrary(process.env);
  readonly rrds = new RrdPlaces();
  readonly store: WebStore;
  readonly gate: Gate;
  /** The name of the copied record, if only that is shown. */
  readonly copy: string | undefined;
  private readonly layout = new Layout(() => this.live.touch());
  private opened: EventRecord | undefined;
  private inode: number | undefined;
  private retryAtMs = 0;

  constructor(readonly options: WebOptions) {
    this.copy = options.isReadOnly ? basename(this.recordPath) : undefined;
    if (options.isReadOnly) this.opened = recordIn(openEventsCopy(this.recordPath));
    this.store = openStore(options.isReadOnly ? ':memory:' : setting('BIGBOARD_WEB_DB'));
    this.gate = new Gate(this.store, () => this.hosts());
  }

  private get recordPath(): string {
    return this.options.database ?? setting('BIGBOARD_HISTORY_DB');
  }

  /** Opened on first use, and anew if the history worker has set it aside. Without it the rest of the site still works. */
  get record(): EventRecord {
    try {
      if (this.opened && (this.copy !== undefined || this.inode === inodeOf(this.recordPath))) return this.opened;
      if (performance.now() < this.retryAtMs) throw new Error('it could not be opened a moment ago');
      // Each attempt can hold up the whole process.
      this.retryAtMs = performance.now() + RETRY_MS;
      this.opened = recordIn(openEvents(this.recordPath, LOCK_WAIT_MS));
      [this.inode, this.retryAtMs] = [inodeOf(this.recordPath), 0];
      return this.opened;
    } catch (error) {
      warnThrottled('web-record', `cannot open ${this.recordPath}: ${errorText(error)}`);
      throw new Refusal(503, 'No history', "The event record cannot be opened. The web server's log says why.");
    }
  }

  /** For what a page can do without: nothing, if the record cannot be read. The present matters more than the past. */
  ifRecorded<Result>(read: (record: EventRecord) => Result): Result | undefined {
    try {
      return read(this.record);
    } catch (error) {
      if (!(error instanceof Refusal))
        warnThrottled('web-record', `cannot read ${this.recordPath}: ${errorText(error)}`);
      return undefined;
    }
  }

  /** A copy can be browsed with no hosts.cfg. */
  hosts(pageSet?: string): HostsConfig {
    try {
      return this.layout.current(pageSet);
    } catch (error) {
      if (this.copy === undefined || !(error instanceof UserError)) throw error;
      return NO_HOSTS;
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.live.close(), this.layout.close(), this.graphs.close(), this.rrds.close()]);
    this.opened?.database.close();
    this.store.close();
  }
}

function recordIn(database: Sqlite): EventRecord {
  const timeline = new Timeline(database);
  return { database, timeline, events: new EventReader(database), boards: new PastBoards(timeline) };
}

/** The board matters more than logins that outlast a restart. */
function openStore(path: string): WebStore {
  try {
    return new WebStore(path);
  } catch (error) {
    if (error instanceof UserError) throw error;
    log.error(
      `cannot open ${path}, so logins end with this process and only this log says who did what: ${errorText(error)}`,
    );
    return new WebStore(':memory:');
  }
}
