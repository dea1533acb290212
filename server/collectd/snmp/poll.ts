// One poll of one Host block, and what the board is told of it.
import { Shortage } from '../../../lib/net/faults.js';
import { errorText } from '../../../lib/process/errors.js';
import { formatAddress } from '../../../lib/protocol/address.js';
import { decodeText } from '../../../lib/protocol/bytes.js';
import type { Severity } from '../model.js';
import type { Bus } from '../plugin.js';
import { Addresses, LONGEST_LOOKUP_SEC } from './addresses.js';
import { collect, type Collected } from './collect.js';
import { Conversation } from './conversation.js';
import type { Data } from './data-block.js';
import { DeviceFault, Refusal } from './faults.js';
import type { Device, Host } from './host-block.js';
import { Sockets } from './sockets.js';

export interface Report {
  readonly severity: Severity;
  readonly text: string;
}

const USUAL_LIMIT_SEC = 300;
/** The board cuts a long text. */
const WORST_FIRST: readonly Collected['outcome'][] = ['faulty', 'nothing', 'read'];

/** A poll ends by then, however slowly a device drips its answers. */
function limitSec(intervalSec: number, { timeoutSec, retries }: Device): number {
  return Math.max(USUAL_LIMIT_SEC, intervalSec, 2 * timeoutSec * (retries + 1));
}

export function longestPollSec({ intervalSec, device }: Host): number {
  return device ? LONGEST_LOOKUP_SEC + limitSec(intervalSec, device) : 0;
}

const faulty = (text: string): Collected => ({ readings: [], text, outcome: 'faulty' });

export class Poller {
  readonly sockets = new Sockets();
  private readonly addresses = new Addresses();
  private readonly conversations = new Set<Conversation>();
  private isClosed = false;

  constructor(private readonly bus: Bus) {}

  /** Dispatches what it reads. It never rejects. */
  async poll(host: Host): Promise<Report> {
    const { device, intervalSec } = host;
    if (!device) return { severity: 'WARNING', text: `Not polled: the Host block at ${host.place} has an error` };
    const startMs = performance.now();
    const results = new Map<string, Collected>();
    let where = formatAddress(device.target);
    let fault: unknown;
    try {
      const ip = await this.addresses.find(device.target);
      if (ip !== device.target.host) where += ` (${ip})`;
      if (!this.isClosed) await this.converse(host, device, ip, results);
    } catch (error) {
      fault = error;
    }
    const tookSec = (performance.now() - startMs) / 1000;
    const [subject, took] = [`SNMP v${device.login.version} at ${where}`, `${tookSec.toFixed(3)} s`];
    const lines = [...results]
      .sort(([, a], [, b]) => WORST_FIRST.indexOf(a.outcome) - WORST_FIRST.indexOf(b.outcome))
      .map(([name, { text }]) => `  ${name}: ${text}`);
    const report = (severity: Severity, headline: string): Report => ({
      severity,
      text: [`${subject} ${headline}`, ...lines].join('\n'),
    });
    if (fault instanceof DeviceFault) return report('FAILURE', `failed after ${took}: ${fault.message}`);
    if (fault) {
      this.bus.trouble('SNMP polls failed for a fault of this server', `${decodeText(host.name)}: ${errorText(fault)}`);
      const advice = fault instanceof Shortage ? '; raise ulimit -n' : '';
      return report('WARNING', `was not polled, for a fault of this server: ${errorText(fault)}${advice}`);
    }
    const outcomes = [...results.values()].map(({ outcome }) => outcome);
    const answered = `answered in ${took}${tookSec > intervalSec ? `, more than its Interval of ${intervalSec} s` : ''}`;
    if (outcomes.includes('faulty')) return report('WARNING', `${answered}, but not all could be read`);
    return outcomes.includes('read') ? report('OKAY', answered) : report('WARNING', `${answered}, but has no values`);
  }

  close(): void {
    this.isClosed = true;
    this.addresses.close();
    for (const conversation of this.conversations) conversation.close();
  }

  private async converse(host: Host, device: Device, ip: string, results: Map<string, Collected>): Promise<void> {
    const conversation = new Conversation(device, ip, this.sockets);
    const mostSec = limitSec(host.intervalSec, device);
    const timer = setTimeout(() => conversation.close(`it did not finish within ${mostSec} s`), mostSec * 1000);
    this.conversations.add(conversation);
    try {
      for (const [name, data] of device.collects) {
        const result = data && (await this.read(conversation, host, data, device.bulkSize));
        results.set(decodeText(name), result ?? faulty('its Data block is missing or has an error'));
      }
    } finally {
      clearTimeout(timer);
      this.conversations.delete(conversation);
      conversation.close();
    }
  }

  private async read(conversation: Conversation, host: Host, data: Data, bulkSize: number): Promise<Collected> {
    let result: Collected;
    try {
      result = await collect(conversation, data, host.name, bulkSize);
    } catch (error) {
      if (error instanceof Refusal) return faulty(error.message);
      throw error;
    }
    const timeSec = Date.now() / 1000;
    for (const { id, values } of result.readings)
      this.bus.dispatch({ id, timeSec, intervalSec: host.intervalSec, sources: data.sources, values, meta: undefined });
    return result;
  }
}
