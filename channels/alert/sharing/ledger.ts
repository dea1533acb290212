import { randomUUID } from 'node:crypto';
import type { NewEvent } from '../../../lib/events/writer.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { statusKey } from '../../../lib/protocol/names.js';
import type { Alert } from '../alert.js';
import type { Engine } from '../engine.js';
import { isEnd } from '../message.js';
import type { Letter, Outbox } from '../outbox.js';
import type { Mirror } from '../store.js';
import type { Parcel, Row } from './parcel.js';

const PARCEL_BYTES = 256 * 1024;
/** What a row takes beside its text, roughly. */
const ROW_BYTES = 600;
const MOST_KEYS = 100_000;
const MOST_EVENTS = 100_000;
const TERMS_KEPT = 16;
const NOTES = 'notes';

interface Notes {
  /** A store that begins anew gets another, and so reads what its forerunner shared. */
  readonly id: string;
  readonly follows: readonly string[];
  /** Until a later leader has been heard. */
  readonly ownTerm?: string | undefined;
  readonly leaderHost?: string | undefined;
}

const isLetter = (value: Alert | Letter): value is Letter => 'destination' in value;
const newId = (): string => randomUUID().replaceAll('-', '').slice(0, 16);

/** `own`, knowing too whom the other has told. */
function merged(own: Alert, other: Alert): Alert {
  const toldAtSec = { ...own.toldAtSec };
  // To have been told of another colour, or of another trouble, must not hold up a message.
  const isSame = own.report.color === other.report.color && Math.abs(own.startSec - other.startSec) < 60;
  for (const [timer, atSec] of isSame ? Object.entries(other.toldAtSec) : [])
    toldAtSec[timer] = Math.max(atSec, toldAtSec[timer] ?? 0);
  return { ...own, toldAtSec, told: { ...other.told, ...own.told } };
}

/** Keeps account of what the other machine has yet to learn, and takes in what it tells. It does no I/O. */
export class Ledger {
  /** Notifications that found no room while NATS was away. */
  lostEvents = 0;
  private readonly unsaved = {
    alerts: new Set<Bytes>(),
    letters: new Set<number>(),
    sharing: new Set<string>(),
    unshared: new Set<number>(),
  };
  /** The rows that were changed here since they were last shared. */
  private readonly pending = new Set<string>();
  private readonly taken = new Set<string>();
  /** A letter that is handed over twice goes once. */
  private readonly everTaken = new Set<string>();
  /** The last trouble of each status, also once it has ended. */
  private readonly troubles = new Map<string, Pick<Alert, 'startSec' | 'told'>>();
  private readonly letterIds = new Map<string, number>();
  private readonly letterKeys = new Map<number, string>();
  /** The rows that a snapshot has named so far. */
  private named: Set<string> | undefined;
  private lastEventKey: number;

  /** `marks` has the notes, and the key of each row that is owed: one that only this worker knows of. */
  constructor(
    private readonly engine: Pick<Engine, 'alerts' | 'changed'>,
    private readonly outbox: Outbox,
    private readonly marks: Map<string, Notes | true>,
    readonly events: Map<number, NewEvent>,
  ) {
    this.lastEventKey = [...events.keys()].at(-1) ?? 0;
    for (const letter of outbox.letters.values()) this.register(letter);
    if (marks.has(NOTES)) return;
    this.note({ id: newId(), follows: [] });
    for (const key of this.keys()) this.mark(key, true);
  }

  get notes(): Notes {
    return this.marks.get(NOTES) as Notes;
  }

  get hasNews(): boolean {
    return this.pending.size > 0;
  }

  /** For the store, in place of the engine's and the outbox's own. */
  get mirrors(): Record<keyof Ledger['unsaved'], Mirror> {
    const { unsaved } = this;
    return {
      alerts: { rows: this.engine.alerts, changed: unsaved.alerts },
      letters: { rows: this.outbox.letters, changed: unsaved.letters },
      sharing: { rows: this.marks, changed: unsaved.sharing },
      unshared: { rows: this.events, changed: unsaved.unshared },
    };
  }

  owed(): string[] {
    return [...this.marks.keys()].filter((key) => key !== NOTES);
  }

  owes(letter: Letter): boolean {
    return this.marks.has(`l:${letter.uid ?? ''}`);
  }

  /** Takes note of what this worker has done. */
  collect(isInCharge: boolean): void {
    const { engine, outbox, pending } = this;
    for (const key of engine.changed) {
      this.unsaved.alerts.add(key);
      pending.add(`a:${key}`);
      const alert = engine.alerts.get(key);
      if (alert) this.noteTrouble(`a:${key}`, alert);
      else this.mark(`a:${key}`, false);
    }
    for (const id of outbox.changed) {
      const letter = outbox.letters.get(id);
      const key = letter ? this.register(letter) : this.unregister(id);
      this.unsaved.letters.add(id);
      if (key) pending.add(key);
      // Of a delivery that outlasted the lead, the new leader would not hear otherwise.
      if (key && !letter) this.mark(key, !isInCharge);
    }
    engine.changed.clear();
    outbox.changed.clear();
    if (!isInCharge) pending.clear();
    // NATS has been away for long, and the snapshot that follows will tell what is gone.
    if (pending.size > MOST_KEYS + engine.alerts.size + outbox.letters.size)
      for (const key of pending) if (!this.get(key)) pending.delete(key);
  }

  addEvent(event: NewEvent): void {
    if (this.events.size < MOST_EVENTS) {
      this.events.set(++this.lastEventKey, event);
      this.unsaved.unshared.add(this.lastEventKey);
    } else this.lostEvents++;
  }

  forgetEvents(keys: readonly number[]): void {
    for (const key of keys) if (this.events.delete(key)) this.unsaved.unshared.add(key);
  }

  beginTerm(): string {
    const { ownTerm, follows } = this.notes;
    const term = newId();
    this.note({ ownTerm: term, follows: [...follows, ...(ownTerm ? [ownTerm] : [])].slice(-TERMS_KEPT) });
    return term;
  }

  keys(): string[] {
    return [...[...this.engine.alerts.keys()].map((key) => `a:${key}`), ...this.letterIds.keys()];
  }

  /** Takes a parcel's worth out of `keys`. */
  pack(keys = this.pending): Pick<Parcel, 'rows' | 'owed' | 'taken'> {
    const rows: Row[] = [];
    let bytes = 0;
    for (const key of keys) {
      const value = this.get(key) ?? null;
      rows.push([key, value]);
      keys.delete(key);
      this.pending.delete(key);
      bytes += ROW_BYTES + (value ? (isLetter(value) ? value.message : value.report).text.length : 0);
      if (bytes > PARCEL_BYTES) break;
    }
    const packed = rows.map(([key]) => key);
    return {
      rows,
      owed: packed.filter((key) => this.marks.has(key)),
      taken: packed.filter((key) => this.taken.delete(key)),
    };
  }

  /** The leader's parcel is in NATS. */
  noteShared({ owed }: Pick<Parcel, 'owed'>): void {
    for (const key of owed) if (!this.pending.has(key)) this.mark(key, false);
  }

  /** Makes a leader's state our own, but for what we owe or have changed since. */
  follow({ term = '', follows = [], host, beginsSnapshot, endsSnapshot, rows, taken = [] }: Parcel): void {
    const { notes } = this;
    // It never heard from us, as when NATS has lost its data.
    if (notes.ownTerm && !follows.includes(notes.ownTerm)) for (const key of this.keys()) this.mark(key, true);
    if (notes.ownTerm || notes.follows.at(-1) !== term || notes.leaderHost !== host)
      this.note({ ownTerm: undefined, follows: [...follows, term].slice(-TERMS_KEPT), leaderHost: host });
    for (const key of taken) this.mark(key, false);
    if (beginsSnapshot) this.named = new Set();
    const isOurs = (key: string): boolean => this.marks.has(key) || this.pending.has(key);
    for (const [key, value] of rows) {
      this.named?.add(key);
      if (!isOurs(key)) this.set(key, value);
      else if (value && !isLetter(value) && this.get(key)) this.set(key, merged(this.get(key) as Alert, value));
    }
    if (!endsSnapshot) return;
    for (const key of this.keys()) if (this.named?.has(key) === false && !isOurs(key)) this.set(key, null);
    this.named = undefined;
  }

  /** A part of a snapshot may have been missed, so its end does not tell what is gone. */
  noteGap(): void {
    this.named = undefined;
  }

  /** Takes on what another worker owed. */
  takeOn({ rows, owed }: Parcel): void {
    const keys = new Set(owed);
    for (const [key, value] of rows.filter(([each]) => keys.has(each))) {
      const own = this.get(key);
      if (!value) {
        if (own && isLetter(own)) this.set(key, null);
      } else if (!isLetter(value)) {
        if (own || !this.hasEnded(key, value)) this.set(key, own ? merged(own as Alert, value) : value);
      } else if (!own && !this.everTaken.has(key)) this.takeLetter(key, value);
      if (this.get(key)) this.mark(key, true);
      this.pending.add(key);
      this.taken.add(key);
    }
  }

  private noteTrouble(key: string, { startSec, told }: Alert): void {
    if (this.troubles.size >= MOST_KEYS) this.troubles.clear();
    this.troubles.set(key, { startSec, told });
  }

  /** Of an alert that is not open here: whether all whom the other has told have had its end from us. */
  private hasEnded(key: string, { startSec, told }: Alert): boolean {
    const last = this.troubles.get(key);
    return last?.startSec === startSec && Object.keys(told).every((recipient) => recipient in last.told);
  }

  private takeLetter(key: string, letter: Letter): void {
    if (this.everTaken.size >= MOST_KEYS) this.everTaken.clear();
    this.everTaken.add(key);
    this.set(key, letter);
    const alertKey = `a:${statusKey(letter.message)}`;
    const open = this.get(alertKey) as Alert | undefined;
    if (!open || !isEnd(letter.message) || open.startSec < letter.message.timeSec) return;
    // The late end of an earlier trouble must not be the last word on this one.
    this.set(alertKey, { ...open, toldAtSec: {} });
    this.pending.add(alertKey);
  }

  private get(key: string): Alert | Letter | undefined {
    if (key.startsWith('a:')) return this.engine.alerts.get(key.slice(2));
    return this.outbox.letters.get(this.letterIds.get(key) ?? 0);
  }

  private set(key: string, value: Row[1]): void {
    const { engine, outbox } = this;
    if (key.startsWith('a:')) {
      if (value) this.noteTrouble(key, value as Alert);
      if (value) engine.alerts.set(key.slice(2), value as Alert);
      else engine.alerts.delete(key.slice(2));
      return void this.unsaved.alerts.add(key.slice(2));
    }
    const own = this.get(key) as Letter | undefined;
    const letter = value ? outbox.adopt(value as Letter, own) : own;
    if (!letter) return;
    this.unsaved.letters.add(letter.id);
    if (value) return void this.register(letter);
    outbox.remove(letter);
    outbox.changed.delete(letter.id);
    this.unregister(letter.id);
  }

  private register(letter: Letter): string {
    if (letter.uid === undefined) {
      const alertKey = `a:${statusKey(letter.message)}`;
      letter.uid = newId();
      this.unsaved.letters.add(letter.id);
      this.mark(`l:${letter.uid}`, true);
      // Whoever gets it is owed the recovery too.
      if (letter.message.kind === 'alert' && this.get(alertKey)) this.mark(alertKey, true);
    }
    const key = `l:${letter.uid}`;
    this.letterIds.set(key, letter.id);
    this.letterKeys.set(letter.id, key);
    return key;
  }

  private unregister(id: number): string | undefined {
    const key = this.letterKeys.get(id);
    this.letterKeys.delete(id);
    this.letterIds.delete(key ?? '');
    return key;
  }

  private mark(key: string, isOwed: boolean): void {
    if (this.marks.has(key) === isOwed) return;
    if (isOwed) this.marks.set(key, true);
    else this.marks.delete(key);
    this.unsaved.sharing.add(key);
  }

  private note(changes: Partial<Notes>): void {
    this.marks.set(NOTES, { ...this.notes, ...changes });
    this.unsaved.sharing.add(NOTES);
  }
}
