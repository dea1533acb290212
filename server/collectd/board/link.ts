import { parseMessage } from '../../../channels/transport/message.js';
import { type Order, orderIn } from '../../../channels/transport/orders.js';
import { openReader } from '../../../channels/transport/open-reader.js';
import type { Reader } from '../../../channels/transport/reader.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { askBoard } from '../../../lib/protocol/board.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { sendInCombos } from '../../../lib/protocol/combo-sender.js';
import type { Columns } from './columns.js';

const ASK_MS = 3000;

/** The receiver's dealings with the daemon, which may be away at any time. */
export class BoardLink {
  private readonly reader: Reader;
  private unsent: Bytes[] = [];

  constructor(
    private readonly columns: Columns,
    onOrder: (order: Order) => void,
  ) {
    const follow = (raw: Bytes): void => {
      try {
        const message = parseMessage(raw);
        const order = message && orderIn(message);
        if (order) onOrder(order);
      } catch (error) {
        warnThrottled('collectd-order', `cannot follow a drop or a rename: ${errorText(error)}`);
      }
    };
    // Every channel carries the orders, and this one little else.
    this.reader = openReader(
      { name: 'collectd', channel: 'enadis' },
      { consume: (messages) => Promise.resolve(messages.forEach(follow)), resync: () => undefined },
    );
  }

  /** Learns which columns are in trouble now, so that a restart does not pass for their recovery. */
  async recall(): Promise<void> {
    const filters = 'color=red,yellow msg=<!--.collectd:';
    for (const [host = '', column = '', color] of await askBoard(filters, 'hostname,testname,color', ASK_MS).catch(
      () => [],
    ))
      this.columns.recall(host, column, color === 'red' ? 'FAILURE' : 'WARNING');
  }

  followOrders(): void {
    this.reader.run().catch((error: unknown) => log.error(`cannot follow drops and renames: ${errorText(error)}`));
  }

  /** While the daemon is away, the news waits in the columns, each of which keeps its worst and its latest. */
  async post(ownStatus: () => Bytes | undefined): Promise<void> {
    const isFresh = this.unsent.length === 0;
    if (isFresh) this.unsent = this.columns.take().concat(ownStatus() ?? []);
    try {
      await sendInCombos(this.unsent, 0);
      this.unsent = [];
      if (isFresh) this.columns.noteDelivered();
    } catch (error) {
      warnThrottled('collectd-send', errorText(error));
    }
  }

  close(): Promise<void> {
    return this.reader.stop();
  }
}
