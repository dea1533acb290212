import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import type { Message } from './message.js';
import { METHODS, nameOf } from './methods/index.js';
import { type Delivery, Refused } from './methods/method.js';
import type { Letter, Outbox } from './outbox.js';

/** Beyond a method's own limit, for a server that keeps a conversation going without end. */
const GRACE_MS = 5000;

/** Carries out the deliveries of the outbox. */
export class Courier {
  constructor(
    private readonly outbox: Outbox,
    private readonly terms: Omit<Delivery, 'destination' | 'messages'>,
    /** Called after each delivery, with the letters that arrived. */
    private readonly onSettled: (arrived: readonly Letter[]) => void,
  ) {}

  /** `mayStart` is asked right before each delivery. */
  startDue(hurriesDigests: boolean, mayStart: (first: Letter) => boolean): void {
    for (const letters of this.outbox.take(Date.now(), hurriesDigests)) {
      if (mayStart(letters[0])) void this.deliver(letters);
      else this.outbox.putBack(letters);
    }
  }

  private async deliver(letters: readonly [Letter, ...Letter[]]): Promise<void> {
    const { destination } = letters[0];
    const messages = letters.map(({ message }) => message) as [Message, ...Message[]];
    let timer: NodeJS.Timeout | undefined;
    let fault: Error | undefined;
    try {
      const method = METHODS.get(destination.method);
      if (!method) throw new Refused(`there is no method ${destination.method}`);
      await new Promise<void>((resolve, reject) => {
        timer = setTimeout(() => reject(new Error('it did not come to an end')), this.terms.timeoutMs + GRACE_MS);
        method.send({ ...this.terms, destination, messages }).then(resolve, reject);
      });
    } catch (error) {
      fault = error instanceof Error ? error : new Error(errorText(error));
      warnThrottled('alert-delivery', `cannot reach ${decodeText(nameOf(destination))}: ${fault.message}`);
    }
    clearTimeout(timer);
    this.outbox.settle(letters, fault, Date.now());
    this.onSettled(fault ? [] : letters);
  }
}
