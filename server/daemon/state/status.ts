import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Color } from '../../../lib/protocol/colors.js';
import type { HostState } from './host-state.js';
import { Marked, NONE } from './marked.js';
import { NO_SLAB, type TextSlot } from './text-store.js';

export const FOREVER_SEC = 2 ** 31 - 1;

/** Shared by all hosts, in the spelling seen first. */
export interface Column {
  readonly name: Bytes;
  /** In lower case. */
  readonly key: Bytes;
  users: number;
}

/** One column of one host. */
export class Status extends Marked implements TextSlot {
  color: Color = 'green';
  /** At the report before the last. */
  previousColor: Color | 'none' = 'none';
  flags: Bytes = '';
  sender = '';
  loggedAtSec = 0;
  changedAtSec = 0;
  validUntilSec = 0;
  /** The change times before `changedAtSec`, newest first, as far as flap detection needs them. */
  earlierChangesSec: readonly number[] = NONE;
  changeCount = 0;
  isAlertOpen = false;
  /** It waits for the journal. */
  isUnsaved = false;
  /** `restored` lasts from the checkpoint to the next report. */
  phase: 'new' | 'restored' | 'live' | 'removed' = 'new';

  slab: Buffer = NO_SLAB;
  textStart = 0;
  textLength = 0;
  /** Where the colour word and the end of line 1 lie in the text. */
  colorOffset = 0;
  line1End = 0;

  constructor(
    public host: HostState,
    public column: Column,
  ) {
    super();
  }

  /** The message as it was sent, `status HOST.COLUMN` included; or a part of it. */
  text(from = 0, to = this.textLength): Bytes {
    return this.slab.toString('latin1', this.textStart + from, this.textStart + to);
  }

  line1(): Bytes {
    return this.text(this.colorOffset, this.line1End);
  }

  disableText(): Bytes {
    return this.disable?.text ?? this.downtimeCause ?? '';
  }

  modifierText(): Bytes {
    return this.modifiers === NONE ? '' : this.modifiers.map(({ color, cause }) => `&${color} ${cause}\n`).join('');
  }

  /** Call it once the text is in its slot. */
  indexText(): void {
    const { slab, textStart: start } = this;
    const end = start + this.textLength;
    const isGap = (at: number): boolean => slab[at] === 32 || slab[at] === 9;
    let at = start;
    for (let word = 0; word < 2; word++) {
      while (at < end && !isGap(at) && slab[at] !== 10) at++;
      while (at < end && isGap(at)) at++;
    }
    this.colorOffset = at - start;
    while (at < end && slab[at] !== 10) at++;
    this.line1End = at - start;
  }
}
