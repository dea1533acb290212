import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Color } from '../../../lib/protocol/colors.js';

export const NONE: readonly never[] = [];

interface Modifier {
  readonly source: Bytes;
  readonly color: Color;
  readonly cause: Bytes;
  readonly reportsLeft: number;
}

/** An acknowledgement from the critical systems view. It silences no alert. */
export interface CriticalAck {
  readonly receivedSec: number;
  readonly validUntilSec: number;
  readonly removeAtSec: number;
  readonly level: number;
  readonly user: Bytes;
  readonly text: Bytes;
}

class Marks {
  ack: { readonly untilSec: number; readonly text: Bytes; readonly color: Color } | undefined = undefined;
  disable: { readonly untilSec: number; readonly text: Bytes } | undefined = undefined;
  downtimeCause: Bytes | undefined = undefined;
  cookie: { readonly value: string; readonly expiresSec: number } | undefined = undefined;
  flap: { readonly isFlapping: boolean; readonly previous: Color; readonly latest: Color } | undefined = undefined;
  beforePurple: { readonly color: Color; readonly changedAtSec: number } | undefined = undefined;
  /** Newest first, as is `criticalAcks`. */
  modifiers: readonly Modifier[] = NONE;
  criticalAcks: readonly CriticalAck[] = NONE;
  groups: Bytes = '';
  redSinceSec = 0;
  yellowSinceSec = 0;
}

const UNMARKED: Readonly<Marks> = new Marks();

/** The fields of a status that few use. As fields of its own they would be a third of its memory, so most share one set. */
export class Marked {
  private marks = UNMARKED;

  get ack(): Marks['ack'] {
    return this.marks.ack;
  }
  set ack(value) {
    if (value !== this.marks.ack) this.ownMarks().ack = value;
  }

  get disable(): Marks['disable'] {
    return this.marks.disable;
  }
  set disable(value) {
    if (value !== this.marks.disable) this.ownMarks().disable = value;
  }

  get downtimeCause(): Marks['downtimeCause'] {
    return this.marks.downtimeCause;
  }
  set downtimeCause(value) {
    if (value !== this.marks.downtimeCause) this.ownMarks().downtimeCause = value;
  }

  get cookie(): Marks['cookie'] {
    return this.marks.cookie;
  }
  set cookie(value) {
    if (value !== this.marks.cookie) this.ownMarks().cookie = value;
  }

  get flap(): Marks['flap'] {
    return this.marks.flap;
  }
  set flap(value) {
    if (value !== this.marks.flap) this.ownMarks().flap = value;
  }

  get beforePurple(): Marks['beforePurple'] {
    return this.marks.beforePurple;
  }
  set beforePurple(value) {
    if (value !== this.marks.beforePurple) this.ownMarks().beforePurple = value;
  }

  get modifiers(): Marks['modifiers'] {
    return this.marks.modifiers;
  }
  set modifiers(value) {
    if (value !== this.marks.modifiers) this.ownMarks().modifiers = value;
  }

  get criticalAcks(): Marks['criticalAcks'] {
    return this.marks.criticalAcks;
  }
  set criticalAcks(value) {
    if (value !== this.marks.criticalAcks) this.ownMarks().criticalAcks = value;
  }

  get groups(): Marks['groups'] {
    return this.marks.groups;
  }
  set groups(value) {
    if (value !== this.marks.groups) this.ownMarks().groups = value;
  }

  get redSinceSec(): Marks['redSinceSec'] {
    return this.marks.redSinceSec;
  }
  set redSinceSec(value) {
    if (value !== this.marks.redSinceSec) this.ownMarks().redSinceSec = value;
  }

  get yellowSinceSec(): Marks['yellowSinceSec'] {
    return this.marks.yellowSinceSec;
  }
  set yellowSinceSec(value) {
    if (value !== this.marks.yellowSinceSec) this.ownMarks().yellowSinceSec = value;
  }

  private ownMarks(): Marks {
    return this.marks === UNMARKED ? (this.marks = new Marks()) : this.marks;
  }
}
