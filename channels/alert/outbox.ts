// What waits to be delivered, and when each is next tried. It takes the time as an argument, and does no I/O.
import { statusKey } from '../../lib/protocol/names.js';
import type { Destination, Message } from './message.js';
import { METHODS } from './methods/index.js';
import { Refused, SlowDown } from './methods/method.js';

/** It is stored as JSON. */
export interface Letter {
  readonly id: number;
  /** Its name on every machine, where workers share their state. */
  uid?: string;
  readonly destination: Destination;
  message: Message;
  queuedMs: number;
  dueMs: number;
  failures: number;
  fault?: string;
}

/** The letters for one destination. One delivery is under way at a time, so that a destination holds up only itself. */
interface Lane {
  readonly letters: Set<Letter>;
  /** Those about each status, which must keep their order. */
  readonly threads: Map<string, Letter[]>;
  readonly route: string;
  underWay: readonly Letter[];
  notBeforeMs: number;
  /** In a row, of whichever letters. */
  faults: number;
  lastFault: string;
}

/** A destination that cannot be reached. */
export interface Blockage {
  readonly letters: ReadonlySet<Letter>;
  readonly fault: string;
}

const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 60_000;
/** One failure is a hiccup. */
const FAULTS_FOR_BLOCKAGE = 2;
const LONGEST_REST_MS = 10_000;
const LONGEST_PAUSE_MS = 3_600_000;
const GIVE_UP_MS = 86_400_000;
/** At one program or server, such as for the addresses of `&host&@example.com`. */
const MOST_UNDER_WAY = 16;
const MOST_LETTERS = 100_000;
const MOST_BYTES = 256 * 1024 * 1024;
const MOST_IN_DIGEST = 10_000;

const laneOf = ({ method, via, address, digestSec, format }: Destination): string =>
  [method, via, address, digestSec === undefined ? '' : `${digestSec} ${format}`].join('\n');
const routeOf = ({ method, via, address }: Destination): string => [method, via ?? URL.parse(address)?.host].join('\n');

export class Outbox {
  readonly letters = new Map<number, Letter>();
  /** The ids of the letters that have changed or gone since the caller last cleared this. */
  readonly changed = new Set<number>();
  private readonly lanes = new Map<string, Lane>();
  private readonly routeLoads = new Map<string, number>();
  private lastId = 0;
  private bytes = 0;

  /** `onLoss` hears of each letter that is given up. */
  constructor(
    saved: readonly Letter[],
    private readonly onLoss: (letter: Letter) => void,
  ) {
    for (const letter of saved) this.file(letter);
  }

  get isBusy(): boolean {
    return [...this.routeLoads.values()].some(Boolean);
  }

  add(destination: Destination, message: Message, nowMs: number): void {
    const lane = this.lanes.get(laneOf(destination));
    const thread = lane?.threads.get(statusKey(message)) ?? [];
    const last = thread.findLast((letter) => letter.destination.line === destination.line);
    const isRepeat =
      last?.message.color === message.color &&
      [message.kind, 'alert'].includes(last.message.kind) &&
      ['alert', 'refresh'].includes(message.kind);
    if (last && isRepeat && last.message.startSec === message.startSec) {
      // While the first has not arrived, a repeat only brings it up to date.
      this.bytes += message.text.length - last.message.text.length;
      last.message = { ...message, kind: last.message.kind };
      this.changed.add(last.id);
      return;
    }
    const letter = {
      id: this.lastId + 1,
      destination,
      message,
      queuedMs: nowMs,
      dueMs: nowMs + 1000 * (destination.digestSec ?? 0),
      failures: 0,
    };
    this.file(letter);
    this.changed.add(letter.id);
    for (const oldest of this.letters.values()) {
      if (this.letters.size <= MOST_LETTERS && this.bytes <= MOST_BYTES) break;
      this.giveUp(Object.assign(oldest, { fault: 'the outbox is full' }));
    }
  }

  /** Files another worker's letter under an id of ours, or brings `own`, our copy of it, up to date. */
  adopt(other: Letter, own: Letter | undefined): Letter {
    if (own) {
      this.bytes += other.message.text.length - own.message.text.length;
      return Object.assign(own, other, { id: own.id });
    }
    const letter = { ...other, id: this.lastId + 1 };
    this.file(letter);
    return letter;
  }

  /** The deliveries that can start now. Each must be ended with `settle` or `putBack`. */
  take(nowMs: number, hurriesDigests = false): (readonly [Letter, ...Letter[]])[] {
    const deliveries: [Letter, ...Letter[]][] = [];
    for (const [name, lane] of this.lanes) {
      const isResting = lane.notBeforeMs > nowMs && lane.notBeforeMs - nowMs <= LONGEST_PAUSE_MS;
      if (lane.underWay.length || isResting) continue;
      if (lane.letters.size === 0) this.lanes.delete(name);
      const load = this.routeLoads.get(lane.route) ?? 0;
      const [first, ...others] = load < MOST_UNDER_WAY ? nextIn(lane, nowMs, hurriesDigests) : [];
      if (!first) continue;
      deliveries.push((lane.underWay = [first, ...others]) as [Letter, ...Letter[]]);
      this.routeLoads.set(lane.route, load + 1);
    }
    return deliveries;
  }

  /** For a delivery that was not tried. */
  putBack([{ destination }]: readonly [Letter, ...Letter[]]): void {
    const lane = this.lanes.get(laneOf(destination));
    if (!lane) return;
    lane.underWay = [];
    this.routeLoads.set(lane.route, (this.routeLoads.get(lane.route) ?? 1) - 1);
  }

  /** `error` is missing if the letters were taken. */
  settle(letters: readonly [Letter, ...Letter[]], error: Error | undefined, nowMs: number): void {
    const { destination } = letters[0];
    const [lane, method] = [this.lanes.get(laneOf(destination)), METHODS.get(destination.method)];
    if (!lane) return;
    const backOffMs = Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** letters[0].failures);
    const pauseMs = error instanceof SlowDown ? Math.min(LONGEST_PAUSE_MS, error.waitMs ?? backOffMs) : 0;
    lane.faults = error && !(error instanceof Refused) ? lane.faults + 1 : 0;
    lane.lastFault = error?.message ?? lane.lastFault;
    // A server that is away is not tried with each of a thousand letters. A script may have worked despite its code.
    const restMs = method?.retries ? 0 : Math.min(LONGEST_REST_MS, 1000 * (lane.faults - FAULTS_FOR_BLOCKAGE));
    Object.assign(lane, { underWay: [], notBeforeMs: nowMs + Math.max(pauseMs, restMs, method?.paceMs ?? 0) });
    this.routeLoads.set(lane.route, (this.routeLoads.get(lane.route) ?? 1) - 1);
    for (const letter of letters.filter(({ id }) => this.letters.has(id))) {
      if (!error) {
        this.remove(letter);
        continue;
      }
      Object.assign(letter, {
        failures: letter.failures + 1,
        fault: error.message,
        dueMs: nowMs + (pauseMs || backOffMs),
      });
      this.changed.add(letter.id);
      const retries = letter.destination.retries ?? method?.retries ?? Infinity;
      if (error instanceof Refused || letter.failures > retries || nowMs - letter.queuedMs > GIVE_UP_MS)
        this.giveUp(letter);
    }
  }

  /** After the clock was set, each wait is as long as before. */
  followStep(stepMs: number): void {
    for (const lane of this.lanes.values()) lane.notBeforeMs &&= lane.notBeforeMs + stepMs;
    for (const letter of this.letters.values()) {
      letter.queuedMs += stepMs;
      letter.dueMs += stepMs;
      this.changed.add(letter.id);
    }
  }

  blockages(): Blockage[] {
    return [...this.lanes.values()].flatMap(({ letters, faults, lastFault }) => {
      const stuck = [...letters].find(({ failures }) => failures >= FAULTS_FOR_BLOCKAGE);
      return letters.size && (stuck || faults >= FAULTS_FOR_BLOCKAGE)
        ? { letters, fault: lastFault || (stuck?.fault ?? '') }
        : [];
    });
  }

  /** Whether any letter has not had its first try. */
  hasUntried(): boolean {
    return [...this.lanes.values()].some(({ threads }) =>
      [...threads.values()].some(([first]) => first?.failures === 0),
    );
  }

  private file(letter: Letter): void {
    const name = laneOf(letter.destination);
    const lane = this.lanes.get(name) ?? {
      letters: new Set<Letter>(),
      threads: new Map<string, Letter[]>(),
      route: routeOf(letter.destination),
      underWay: [],
      notBeforeMs: 0,
      faults: 0,
      lastFault: '',
    };
    const key = statusKey(letter.message);
    lane.letters.add(letter);
    lane.threads.set(key, [...(lane.threads.get(key) ?? []), letter]);
    this.lanes.set(name, lane);
    this.letters.set(letter.id, letter);
    this.lastId = Math.max(this.lastId, letter.id);
    this.bytes += letter.message.text.length;
  }

  remove(letter: Letter): void {
    const [lane, key] = [this.lanes.get(laneOf(letter.destination)), statusKey(letter.message)];
    const rest = lane?.threads.get(key)?.filter((each) => each !== letter) ?? [];
    lane?.letters.delete(letter);
    if (rest.length) lane?.threads.set(key, rest);
    else lane?.threads.delete(key);
    this.letters.delete(letter.id);
    this.changed.add(letter.id);
    this.bytes -= letter.message.text.length;
  }

  private giveUp(letter: Letter): void {
    this.remove(letter);
    this.onLoss(letter);
  }
}

/** A letter that keeps failing must not hold up the others, so one that has not been tried goes first. */
function nextIn({ letters, threads }: Lane, nowMs: number, hurriesDigests: boolean): Letter[] {
  let chosen: Letter | undefined;
  for (const letter of letters) {
    const { dueMs, failures, destination, message } = letter;
    const longestWaitMs = failures ? LONGEST_PAUSE_MS : 1000 * (destination.digestSec ?? 0);
    const isDue = dueMs <= nowMs || dueMs - nowMs > longestWaitMs || (hurriesDigests && failures === 0);
    if (!isDue || threads.get(statusKey(message))?.[0] !== letter || failures >= (chosen?.failures ?? Infinity))
      continue;
    chosen = letter;
    if (failures === 0) break;
  }
  if (!chosen) return [];
  const size =
    chosen.destination.digestSec === undefined
      ? METHODS.get(chosen.destination.method)?.keepsState?.batchSize
      : MOST_IN_DIGEST;
  return size ? [...letters].slice(0, size) : [chosen];
}
