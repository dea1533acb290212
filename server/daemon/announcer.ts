import { CHANNELS, type ChannelName, CONTROL_KEY, EXTRAS, TERMINATOR } from '../../channels/transport/message.js';
import type { Transport } from '../../channels/transport/transport.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, indexOfMark } from '../../lib/protocol/bytes.js';
import { escapeField } from '../../lib/protocol/escape.js';
import { clientLog, type HostState } from './state/host-state.js';
import type { Status } from './state/status.js';

export const SELF = 'xymond';
const LAST_SEQUENCE = 999_999;
/** What Xymon's workers leave free in their buffers. */
const SPARE_BYTES = 6;

/** The longest message of each channel, from the MAXMSG_ settings, which are in kB. */
export function readMessageSizes(env: NodeJS.ProcessEnv): Record<ChannelName, number> {
  const size = (channel: string, fallback: number): number => {
    const value = Number(env[`MAXMSG_${channel}`]);
    if (value > 32_768) return value;
    return value >= 32 ? value * 1024 : fallback;
  };
  const status = size('STATUS', 256 * 1024);
  const client = size('CLIENT', 512 * 1024);
  return {
    status,
    stachg: size('STACHG', status),
    page: size('PAGE', status),
    data: size('DATA', 256 * 1024),
    notes: size('NOTES', 256 * 1024),
    enadis: size('ENADIS', 32 * 1024),
    client,
    clichg: size('CLICHG', client),
    user: size('USER', 128 * 1024),
    board: status,
  };
}

const addressOf = (host: HostState): string => host.config?.ip ?? host.firstIp;

/** Words what happens in the daemon as channel messages. docs/channels.md lists the fields. */
export class Announcer {
  readonly counts = new Map<ChannelName, number>();
  private extras = 0;
  private lastTime = { ms: 0, field: '' };

  constructor(
    readonly transport: Transport,
    private readonly sizes: Record<ChannelName, number>,
    private nowMs: () => number,
  ) {}

  /** What `work` announces bears that time. */
  asOf(timeMs: number, work: () => unknown): void {
    const clock = this.nowMs;
    this.nowMs = () => timeMs;
    try {
      work();
    } finally {
      this.nowMs = clock;
    }
  }

  status(status: Status, sender: string, text: Bytes | undefined): void {
    const { host, column, ack, disable } = status;
    if (!this.transport.wants('status', column.key)) return;
    const fields =
      `|${host.name}|${column.name}|${status.validUntilSec}|${status.color}|${status.flags}|${status.previousColor}|` +
      `${status.changedAtSec}|${ack?.untilSec ?? 0}|${escapeField(ack?.text ?? '')}|${disable?.untilSec ?? 0}|` +
      `${escapeField(status.disableText())}|${host.clientSec}|${host.className ?? ''}|${host.pagePaths}|` +
      `${status.flap?.isFlapping ? 1 : 0}|${escapeField(status.modifierText())}`;
    this.post('status', 'status', host.name, sender, `${fields}\n${text ?? status.text()}`, column.key);
  }

  change(status: Status, sender: string, previousChangeSec: number): void {
    const { host, column } = status;
    if (!this.transport.wants('stachg')) return;
    const fields =
      `|${host.name}|${column.name}|${status.validUntilSec}|${status.color}|${status.previousColor}|` +
      `${previousChangeSec}|${status.disable?.untilSec ?? 0}|${escapeField(status.disableText())}|` +
      `${status.downtimeCause === undefined ? 0 : 1}|${host.clientSec}|${escapeField(status.modifierText())}`;
    this.post('stachg', 'stachg', host.name, sender, `${fields}\n${status.text()}`);
  }

  page(status: Status, sender: string): void {
    const { host, column } = status;
    if (!this.transport.wants('page')) return;
    const marks = `${host.name}|${column.name}|${status.flap?.isFlapping ? 1 : 0}|${status.ack?.untilSec ?? 0}`;
    this.post('page', 'marks', host.name, sender, marks, EXTRAS);
    const fields =
      `${host.name}|${column.name}|${addressOf(host)}|${status.validUntilSec}|${status.color}|` +
      `${status.previousColor}|${status.changedAtSec}|${host.pagePaths}|${status.cookie?.value ?? ''}|` +
      `${host.os ?? ''}|${host.className ?? ''}|${status.groups}|${escapeField(status.modifierText())}`;
    this.post('page', 'page', host.name, sender, `${fields}\n${status.text()}`);
  }

  ack({ host, column, ack }: Status, sender: string): void {
    const fields = `${host.name}|${column.name}|${addressOf(host)}|${ack?.untilSec ?? 0}`;
    this.post('page', 'ack', host.name, sender, `${fields}\n${ack?.text ?? ''}`);
    this.post('stachg', 'ack', host.name, sender, `${fields}\n${ack?.text ?? ''}`, EXTRAS);
  }

  notify(host: HostState, column: Bytes, sender: string, text: Bytes): void {
    this.post('page', 'notify', host.name, sender, `${host.name}|${column}|${host.pagePaths}\n${text}`);
  }

  /** `enableText` may say who enabled it, which only the event record hears. */
  disabling({ host, column, disable }: Status, sender: string, enableText: Bytes = ''): void {
    const fields = `${host.name}|${column.name}|${disable?.untilSec ?? 0}|${escapeField(disable?.text ?? '')}`;
    this.post('enadis', 'enadis', host.name, sender, fields);
    this.post('stachg', 'enadis', host.name, sender, fields + escapeField(enableText), EXTRAS);
  }

  data(host: HostState, name: Bytes, sender: string, text: Bytes): void {
    const fields = `|${host.name}|${name}|${host.className ?? ''}|${host.pagePaths}`;
    this.post('data', 'data', host.name, sender, `${fields}\n${text}`);
  }

  relay(channel: 'notes' | 'user', id: Bytes, sender: string, text: Bytes): void {
    this.post(channel, channel, id, sender, `${id}\n${text}`);
  }

  client(
    host: HostState,
    origin: { os: Bytes; className: Bytes; collector: Bytes },
    sender: string,
    text: Bytes,
  ): void {
    const fields = `${host.name}|${origin.os}|${origin.className}|${origin.collector}`;
    this.post('client', 'client', host.name, sender, `${fields}\n${text}`);
  }

  clientDataBehindAlert(host: HostState, sender: string): void {
    if (!this.transport.wants('clichg')) return;
    this.post('clichg', 'clichg', host.name, sender, `${host.name}|${host.clientSec}\n${clientLog(host)}`);
  }

  look({ host, column }: { host: HostState; column: { name: Bytes } }, sender: string): void {
    this.post('board', 'board', host.name, sender, `${host.name}|${column.name}`);
  }

  control(marker: string, sender: string, ...names: Bytes[]): void {
    for (const channel of CHANNELS) this.post(channel, marker, CONTROL_KEY, sender, names.join('|'));
  }

  private timeField(): string {
    const ms = this.nowMs();
    if (ms !== this.lastTime.ms)
      this.lastTime = { ms, field: [Math.floor(ms / 1000), String(ms % 1000).padStart(3, '0') + '000'].join('.') };
    return this.lastTime.field;
  }

  private post(channel: ChannelName, marker: string, key: Bytes, sender: string, rest: Bytes, columnKey?: Bytes): void {
    if (!this.transport.wants(channel, columnKey)) return;
    // Extras are numbered apart, so that other readers see no gaps.
    const count = columnKey === EXTRAS ? this.extras++ : (this.counts.get(channel) ?? 0);
    if (columnKey !== EXTRAS) this.counts.set(channel, count + 1);
    let message = `@@${marker}#${(count % LAST_SEQUENCE) + 1}/${key}|${this.timeField()}|${sender}|${rest}`;
    const longest = this.sizes[channel] - SPARE_BYTES;
    if (message.length > longest) {
      const setting = `MAXMSG_${channel.toUpperCase()}`;
      warnThrottled('cut', `a ${message.length}-byte message about ${key} is cut for the workers; raise ${setting}`);
      message = message.slice(0, longest);
    }
    // A line of just "@@" would end the message early, and let its sender forge the next one.
    if (indexOfMark(message, '\n@@') >= 0) message = message.replace(/\n@@(?=\n|$)/g, '\n @@').slice(0, longest);
    this.transport.publish(channel, message + TERMINATOR, columnKey);
  }
}
