import { CHANNELS } from '../../channels/transport/message.js';
import type { ReaderState } from '../../channels/transport/transport.js';
import { ownColumn } from '../../lib/config/old-names.js';
import { ownHostNames } from '../../lib/config/settings.js';
import { bigboardVersion } from '../../lib/process/installation.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { type Color, worstColor } from '../../lib/protocol/colors.js';
import { SELF } from './announcer.js';
import { PROTOCOL_VERSION, reportStatus } from './commands/dispatch.js';
import type { Daemon, Trouble } from './daemon.js';
import { type Rejection, REJECTIONS } from './observations.js';

const EVERY_SEC = 300;
const RECENT_SEC = 600;
const MOST_LISTED = 100;
/** Graphs and scripts read these lines, so their names and order are Xymon's. */
const COUNTERS =
  'status combo extcombo page summary data clientlog client notes enable disable modify ack config query xymondboard xymondlog hostinfo drop rename dummy ping notify schedule download'.split(
    ' ',
  );
/** These turn away what may be sound reports. The other rejections are the sender's own fault. */
const COSTLY: readonly Rejection[] = ['too-large', 'connections', 'buffered', 'stored', 'columns', 'fault'];

const figure = (label: string, value: number): string => `${label.padEnd(23)}: ${String(value).padStart(10)}`;
const withoutMarkup = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

function uptime(startedSec: number, nowSec: number): string {
  const [, month, day, year, time] = new Date(startedSec * 1000).toString().split(' ');
  const seconds = Math.max(0, nowSec - startedSec);
  const clock = new Date(seconds * 1000).toISOString().slice(11, 19);
  return `Up since ${[day, month, year].join('-')} ${time ?? ''} (${Math.floor(seconds / 86_400)} days, ${clock})`;
}

function section(title: string, lines: readonly string[]): string[] {
  const more = lines.length > MOST_LISTED ? [`  and ${lines.length - MOST_LISTED} more`] : [];
  return lines.length ? ['', title, ...lines.slice(0, MOST_LISTED), ...more] : [];
}

function readerLine({ channel, name, isAttached, backlogBytes, lostMessages, nats }: ReaderState): string {
  const state = [
    `${isAttached ? 'attached' : 'away'}, ${backlogBytes} bytes ${nats ? 'spooled' : 'waiting'}, ${lostMessages} messages lost`,
    ...(nats
      ? [`in NATS ${nats.waitingBatches} batches waiting (about ${nats.waitingBytes} bytes), ${nats.lostBatches} lost`]
      : []),
  ];
  return `  ${channel.padEnd(6)} ${withoutMarkup(encodeText(name.replace(/\s+/g, ' ').slice(0, 80)))}: ${state.join('; ')}`;
}

/** The server's own name on the board, if hosts.cfg has it. */
export function ownHost(daemon: Daemon, nowSec: number): string | undefined {
  return ownHostNames()
    .map((name) => daemon.visibleHost(name, nowSec))
    .find((found) => found?.config)?.name;
}

/** The server's own `xymond` column: every five minutes, and at once when its troubles change. */
export class OwnStatus {
  private readonly version = bigboardVersion();
  private last = { atSec: -Infinity, messages: 0, troubles: '', host: '' };
  private agedAtSec = -Infinity;
  private readonly rises = new Map<string, { count: number; upSec: number }>();

  constructor(
    private readonly daemon: Daemon,
    private readonly clock: { readonly startedSec: number },
  ) {}

  postIfDue(nowSec: number): void {
    const { daemon, last } = this;
    const host = ownHost(daemon, nowSec);
    const troubles = [...daemon.troubles.values(), ...this.losses(nowSec)];
    // Readers on other machines are in no task list here, so their coming and going shows at once.
    const away = daemon.announcer.transport.readers().filter(({ nats, isAttached }) => nats && !isAttached);
    const summary = JSON.stringify([troubles, daemon.membership?.describe(), away.map(({ name }) => name)]);
    const isDue = Math.abs(nowSec - last.atSec) >= EVERY_SEC || summary !== last.troubles || host !== last.host;
    if (host === undefined || !isDue) return;
    const color = troubles.reduce<Color>((worst, trouble) => worstColor(worst, trouble.color), 'green');
    const listed = troubles.flatMap((each) =>
      each.lines.map((line) => `&${each.color} ${withoutMarkup(encodeText(line))}`),
    );
    const lines = [
      `status ${host}.${ownColumn('xymond')} ${color}`,
      ...this.figures(nowSec),
      ...section('Latest error messages:', listed),
    ];
    this.spareModifiers(host, nowSec);
    reportStatus(daemon, { text: `${lines.join('\n')}\n`, peer: SELF, nowSec });
    this.last = { atSec: nowSec, messages: daemon.observations.messages, troubles: summary, host };
  }

  /** A modifier lasts for one report. A worker's trouble must not vanish because the daemon has news of its own. */
  private spareModifiers(host: string, nowSec: number): void {
    const status = this.daemon.board.find(host)?.status(ownColumn('xymond'));
    if (Math.abs(nowSec - this.agedAtSec) >= EVERY_SEC) this.agedAtSec = nowSec;
    else if (status?.modifiers.length)
      status.modifiers = status.modifiers.map((each) => ({ ...each, reportsLeft: each.reportsLeft + 1 }));
  }

  private roseLately(key: string, count: number, nowSec: number): boolean {
    // Unlike the time of day, this does not jump.
    const upSec = nowSec - this.clock.startedSec;
    if (count > (this.rises.get(key)?.count ?? 0)) this.rises.set(key, { count, upSec });
    return upSec - (this.rises.get(key)?.upSec ?? -Infinity) < RECENT_SEC;
  }

  private losses(nowSec: number): Trouble[] {
    const { observations, announcer } = this.daemon;
    const readers = announcer.transport.readers();
    const lines = [
      ...COSTLY.filter((kind) => this.roseLately(kind, observations.rejections.get(kind) ?? 0, nowSec)).map(
        (kind) => `Messages were turned away (${REJECTIONS[kind]}); the log has details.`,
      ),
      ...readers.flatMap(({ channel, name, nats }) =>
        nats?.fault ? [`The ${channel} channel cannot be published for "${name}": ${nats.fault}`] : [],
      ),
      ...readers.flatMap(({ channel, name, diskFault }) =>
        diskFault ? [`What waits for "${name}" on the ${channel} channel is in memory only: ${diskFault}`] : [],
      ),
      ...readers
        .filter(({ isStuck }) => isStuck)
        .map(({ channel, name }) => `"${name}" has taken nothing from the ${channel} channel for over a minute.`),
      ...readers
        .filter(({ channel, name, lostMessages, nats }) =>
          this.roseLately(`${channel} ${name}`, lostMessages + (nats?.lostBatches ?? 0), nowSec),
        )
        .map(({ channel, name }) => `"${name}" fell too far behind on the ${channel} channel, and lost messages.`),
    ];
    return lines.length ? [{ color: 'yellow', lines }] : [];
  }

  private figures(nowSec: number): string[] {
    const { observations, announcer } = this.daemon;
    const { messages, byCommand, rejections } = observations;
    const readers = announcer.transport.readers();
    const periodSec = Math.max(1, nowSec - Math.max(this.clock.startedSec, this.last.atSec));
    const isRecent = ({ seenSec }: { seenSec: number }): boolean => nowSec - seenSec <= RECENT_SEC;
    return [
      'Statistics for Xymon daemon',
      `Version: ${PROTOCOL_VERSION} (Bigboard ${this.version})`,
      uptime(this.clock.startedSec, nowSec),
      ...(this.daemon.membership?.describe() ?? []),
      '',
      figure('Incoming messages', messages),
      ...COUNTERS.map((name) => figure(`- ${name}`, byCommand.get(name) ?? 0)),
      figure('- Bogus/Timeouts', (byCommand.get('unknown') ?? 0) + (rejections.get('timeout') ?? 0)),
      `${figure('Incoming messages/sec', Math.floor((messages - this.last.messages) / periodSec))} (average last ${periodSec} seconds)`,
      '',
      ...CHANNELS.map((channel) => {
        const attached = readers.filter((reader) => reader.channel === channel && reader.isAttached);
        return `${figure(`${channel.padEnd(6)} channel messages`, announcer.counts.get(channel) ?? 0)} (${attached.length} readers)`;
      }),
      ...section(
        'Turned away:',
        Object.entries(REJECTIONS).map(([kind, label]) => figure(`  ${label}`, rejections.get(kind as Rejection) ?? 0)),
      ),
      ...section('Channel readers:', readers.map(readerLine)),
      ...section(
        'Ghost reports:',
        observations.ghosts
          .values()
          .filter(isRecent)
          .map(({ sender, name }) => `  ${sender.padEnd(15)} reported host ${name}`),
      ),
      ...section(
        'Multi-source statuses',
        observations.multiSources
          .values()
          .filter(isRecent)
          .map(({ status, senders }) => `  ${status.padEnd(25)} reported by ${senders.join(' and ')}`),
      ),
    ];
  }
}
