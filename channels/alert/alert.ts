import { type Criterion, factsOf, type HostFacts } from '../../lib/hosts/criteria.js';
import type { Host } from '../../lib/hosts/model.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Color } from '../../lib/protocol/colors.js';
import { type Destination, isEnd, type Message } from './message.js';

/** A status as the page channel tells of it. */
export interface Report {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly ip: string;
  readonly color: Color;
  readonly changedSec: number;
  readonly cookie: number;
  readonly className: Bytes;
  readonly groups: Bytes;
  /** From its colour word on. */
  readonly text: Bytes;
  readonly modifiers: Bytes;
  /** Missing where the source does not tell. */
  readonly marks?: { readonly isFlapping: boolean; readonly ackEndSec: number } | undefined;
}

/** Someone who was alerted. */
export interface Told {
  readonly destination: Destination;
  readonly wantsRecovery: boolean;
  /** Its TIME and EXTIME, which hold for the recovery too. */
  readonly times: readonly Criterion[];
}

/** One trouble, from its first alert colour to its end. It is stored as JSON. */
export interface Alert {
  /** The latest in an alert colour. */
  report: Report;
  /** Part of its id, so it stays when the clock is set. */
  readonly startSec: number;
  /** How far the clock has been set since then. */
  skewSec?: number;
  colorSinceSec: number;
  colors: Color[];
  /** Its colour is now neither an alert's nor OK. */
  isPaused: boolean;
  /** When it left the board without a drop. It is paused meanwhile. */
  missingSinceSec?: number | undefined;
  ackEndSec: number;
  /** When each address was last told, and when a service last got a refresh. */
  toldAtSec: Record<string, number>;
  told: Record<string, Told>;
}

export function factsAbout(
  { host, column, className, groups }: Pick<Report, 'host' | 'column' | 'className' | 'groups'>,
  listed: Host | undefined,
): HostFacts {
  return { ...factsOf(host, className, listed), SERVICE: [column], GROUP: groups.split(',').filter(Boolean) };
}

/** What explains a colour that the text does not comes before the text. */
function textOf({ color, text, modifiers, marks }: Report): Bytes {
  const flapping = marks?.isFlapping ? `&${color} This status is flapping, so it is held at its worst colour\n` : '';
  return modifiers || flapping ? `${color}\n${flapping}${modifiers}\n${text}` : text;
}

export function messageAbout(
  { report, colors, startSec }: Alert,
  kind: Message['kind'],
  nowSec: number,
  text = textOf(report),
): Message {
  const { host, column, ip, color } = report;
  const cookie = isEnd({ kind }) ? 0 : report.cookie;
  return {
    kind,
    host,
    column,
    ip,
    color,
    colors: [...colors],
    cookie,
    startSec,
    timeSec: Math.max(startSec, nowSec),
    text,
  };
}

export function addressed(destination: Destination, { host, column, color }: Message): Destination {
  const fills: Record<string, Bytes> = { host, service: column, color };
  return {
    ...destination,
    address: destination.address.replace(/&(host|service|color)&/g, (_, name: string) => fills[name] ?? ''),
  };
}
