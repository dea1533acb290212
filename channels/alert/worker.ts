import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { positiveSetting } from '../../lib/config/settings.js';
import { readRole } from '../../lib/nats/role.js';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, decodeText, detach, encodeText } from '../../lib/protocol/bytes.js';
import { statusKey } from '../../lib/protocol/names.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { ClockSteps } from '../../lib/time/clock-steps.js';
import { clockSec } from '../../lib/time/clock.js';
import { ctime } from '../../lib/time/ctime.js';
import { type ChannelMessage, EXTRAS } from '../transport/message.js';
import { orderIn } from '../transport/orders.js';
import type { Worker } from '../transport/worker.js';
import { addressed, type Alert, factsAbout, messageAbout } from './alert.js';
import { Courier } from './courier.js';
import { Engine } from './engine.js';
import { Health } from './health.js';
import type { Destination } from './message.js';
import { nameOf } from './methods/index.js';
import { type Letter, Outbox } from './outbox.js';
import { reportIn } from './page-message.js';
import { differences } from './reconcile.js';
import { logAck, Records } from './records.js';
import { explain } from './rules/explain.js';
import type { Situation } from './rules/select.js';
import type { LiveSite } from './rules/site.js';
import { Seen } from './seen.js';
import { Duty, type Stance } from './sharing/duty.js';
import type { Exchange, Party } from './sharing/exchange.js';
import { Ledger } from './sharing/ledger.js';
import { AlertStore } from './store.js';
import { headline } from './wording.js';
import { isAheadOf, type OpenAlert, readCheckpoint, writeCheckpoint } from './xymon-checkpoint.js';

interface AlertOptions {
  readonly stateFile: string;
  /** Xymon's file: taken over at the start if Xymon ran last, and written at the end. */
  readonly checkpoint?: string | undefined;
  readonly showsLine: boolean;
  readonly traceFile: string | undefined;
  /** How long a stop waits for deliveries. With Infinity, every message gets its first try. */
  readonly closingMs: number;
  /** Given in a site that uses NATS. */
  readonly openExchange?: ((ledger: Ledger, party: Party) => Exchange) | undefined;
}

const COLUMN = 'alerts';
const TICK_MS = 250;
const PASS_MS = 1000;
const PASS_WHILE_BEHIND_MS = 30_000;
const STATUS_EVERY_MS = 300_000;
const FIGURES_EVERY_MS = 15_000;
const RECONCILE_EVERY_MS = 300_000;
/** Time for the messages that waited in the daemon to arrive. */
const CATCH_UP_MS = 2000;
const AFTER_TAKEOVER_MS = 1000;
/** Time for a daemon that was alone to hand over its reports too. */
const AFTER_HAND_OVER_MS = 4000;
const ASK_AGAIN_MS = 5000;
const WAIT_MS = 20;

/** Joins the parts of alerting to the page channel, the clock and the disk. */
export class AlertWorker implements Worker {
  readonly columns = [EXTRAS];
  private readonly health = new Health();
  private readonly clock = new ClockSteps();
  private readonly store: AlertStore;
  private readonly seen: Seen;
  private readonly records: Records;
  private readonly outbox: Outbox;
  private readonly engine: Engine;
  private readonly courier: Courier;
  private readonly timer: NodeJS.Timeout;
  /** Only in a home with a daemon that uses NATS. */
  private duty: Duty | undefined;
  /** The batch at hand, until it is clear whose turn it is. */
  private readonly undecided: ChannelMessage[] = [];
  private previous: ChannelMessage | undefined;
  private posted = { findings: '', text: '', atMs: -Infinity };
  private passedMs = performance.now();
  private behindUntilMs = performance.now() + CATCH_UP_MS;
  /** Never, while there is no link to a daemon. */
  private reconcileAtMs = Infinity;
  /** The statuses that the channel has told of since the board was asked. */
  private heard: Set<Bytes> | undefined;
  private isStoreClosed = false;
  private state: 'running' | 'finishing' | 'stopped' = 'running';

  constructor(
    private readonly site: LiveSite,
    private readonly options: AlertOptions,
  ) {
    const timeoutMs = 1000 * positiveSetting('BIGBOARD_ALERT_TIMEOUT');
    const inherited = this.inheritance();
    this.store = new AlertStore(options.stateFile, (trouble) => this.noteLoss(encodeText(trouble)));
    this.seen = new Seen(this.store.load('batches'));
    this.records = new Records(this.store.load('unrecorded'), (event) => this.duty?.ledger.addEvent(event));
    this.outbox = new Outbox([...this.store.load<number, Letter>('letters').values()], (letter) => {
      this.records.note(letter, Date.now(), letter.fault ?? '');
      this.health.givenUp++;
      this.noteLoss(
        `Gave up telling ${nameOf(letter.destination)} of ${headline(letter.message)}: ${encodeText(letter.fault ?? '')}`,
      );
    });
    this.engine = new Engine(this.store.load('alerts'), site, {
      send: (destination, message) => this.outbox.add(destination, message, Date.now()),
      onAlerting: (alert, situation) => this.trace(alert, situation),
    });
    this.courier = new Courier(
      this.outbox,
      { timeoutMs, showsLine: options.showsLine, hostOf: (name) => site.host(name) },
      (arrived) => {
        for (const letter of arrived) this.records.note(letter, Date.now());
        this.health.delivered += arrived.length;
        this.saveAndSend();
      },
    );
    site.rules();
    this.stance();
    if (inherited) {
      this.engine.takeOver(inherited, clockSec());
      this.saveAndSend();
    }
    this.timer = setInterval(() => this.tick(), TICK_MS);
  }

  handle(message: ChannelMessage): void {
    if (this.options.openExchange) this.undecided.push(message);
    else this.act(message);
  }

  commit(): void | Promise<void> {
    const stance = this.stance();
    // The daemon keeps the batch meanwhile, and for the next start if this never resolves.
    if (stance === 'waits' && this.undecided.length > 0)
      return new Promise((resolve) => setTimeout(() => this.state === 'running' && resolve(this.commit()), WAIT_MS));
    for (const message of this.undecided.splice(0)) {
      try {
        // The leader finds a status on its board, but not a notice, which becomes a letter to hand over.
        if (stance === 'acts' || ['notify', 'reload'].includes(message.marker)) this.act(message);
      } catch (error) {
        warnThrottled('worker-message', `skipped a ${message.marker} message: ${errorText(error)}`);
      }
    }
    this.seen.endBatch();
    this.saveAndSend();
  }

  private act(message: ChannelMessage): void {
    this.followClock();
    const { marker, fields, body } = message;
    const [before, order] = [this.previous, orderIn(message)];
    const [host = '', column = '', , until] = fields.slice(3, 7).map(detach);
    const isOld = Date.now() - 1000 * Number(fields[1]) > CATCH_UP_MS;
    this.previous = message;
    if (marker === 'reload') this.site.reload();
    if (marker === 'marks' || this.seen.isRepeat(message)) return;
    this.heard?.add(order ? host.toLowerCase() : statusKey({ host, column }));
    if (order) this.engine.follow(order, clockSec());
    else if (marker === 'dropstate') this.engine.miss({ host, column: undefined }, clockSec());
    else if (marker === 'page')
      this.engine.report(reportIn(message, before), clockSec(), isOld ? Math.floor(Number(fields[1])) : undefined);
    else if (marker === 'notify') this.engine.notice(host, column, detach(body), clockSec());
    else if (marker === 'ack') {
      const alert = this.engine.acknowledge({ host, column }, Number(until), detach(body), clockSec());
      if (alert) logAck(alert, Number(until), body, Math.floor(Number(fields[1])));
    }
    // The clock and the board count only once the channel has caught up with them.
    if (isOld) this.behindUntilMs = performance.now() + CATCH_UP_MS;
    if (isOld && this.reconcileAtMs < Infinity) this.resync();
  }

  resync(): void {
    this.reconcileAtMs = performance.now() + CATCH_UP_MS;
    this.posted.atMs = -Infinity;
  }

  async close(): Promise<void> {
    const endMs = performance.now() + this.options.closingMs;
    this.state = endMs === Infinity ? 'finishing' : 'stopped';
    clearInterval(this.timer);
    do {
      this.saveAndSend();
      await sleep(20);
    } while (
      performance.now() < endMs &&
      (this.outbox.isBusy || (this.state === 'finishing' && this.stance() === 'acts' && this.outbox.hasUntried()))
    );
    this.state = 'stopped';
    await this.duty?.exchange.close();
    this.records.flush(Date.now());
    this.save();
    if (this.outbox.letters.size)
      log.info(`${this.outbox.letters.size} messages wait in the outbox for the next start`);
    await this.bequeath();
    this.isStoreClosed = true;
    this.store.close();
    await this.site.close();
  }

  private stance(): Stance {
    const { openExchange } = this.options;
    if (!this.duty && openExchange && readRole() !== undefined) {
      const ledger = new Ledger(this.engine, this.outbox, this.store.load('sharing'), this.store.load('unshared'));
      const exchange = openExchange(ledger, {
        role: () => (this.stance(), this.duty?.role ?? 'joining'),
        ownHost: () => this.site.ownName(),
        save: () => this.save(),
        record: (events) => events.forEach((event) => this.records.add(event)),
        onHandOver: () => this.reconcileIn(AFTER_HAND_OVER_MS),
      });
      this.duty = new Duty(ledger, exchange, () => this.reconcileIn(AFTER_TAKEOVER_MS));
    }
    return this.duty?.look() ?? 'acts';
  }

  /** No repeat goes out before that, since its trouble may be over. */
  private reconcileIn(delayMs: number): void {
    this.passedMs = performance.now();
    this.behindUntilMs = this.passedMs + delayMs + PASS_MS;
    if (this.reconcileAtMs < Infinity) this.reconcileAtMs = this.passedMs + delayMs;
  }

  private inheritance(): OpenAlert[] | undefined {
    const { checkpoint, stateFile } = this.options;
    try {
      if (!checkpoint || !isAheadOf(checkpoint, stateFile)) return undefined;
      const { open, damagedLines } = readCheckpoint(checkpoint);
      log.info(`taking over ${open.length} open alerts from ${checkpoint}`);
      if (damagedLines) log.warn(`${checkpoint} has ${damagedLines} damaged lines, whose alerts are sent again`);
      return open;
    } catch (error) {
      this.noteLoss(encodeText(`Xymon's open alerts cannot be read, so they are sent again: ${errorText(error)}`));
      return undefined;
    }
  }

  private async bequeath(): Promise<void> {
    const { checkpoint } = this.options;
    if (!checkpoint) return;
    await writeCheckpoint(checkpoint, this.engine.handOver(), clockSec()).catch((error: unknown) =>
      log.warn(`cannot write ${checkpoint}: ${errorText(error)}`),
    );
  }

  /** A message is on the disk before it is sent, so a crash can repeat one but not lose it. */
  private saveAndSend(): void {
    this.followClock();
    this.save();
    if (this.state === 'stopped' || this.stance() !== 'acts') return;
    this.courier.startDue(
      this.state === 'finishing',
      (letter) => this.stance() === 'acts' && (!this.duty?.exchange.isReplaying || this.duty.ledger.owes(letter)),
    );
  }

  private save(): void {
    const { engine, outbox, duty } = this;
    if (this.isStoreClosed) return;
    duty?.ledger.collect(duty.role === 'leader' || duty.role === 'alone');
    this.store.save({
      alerts: { rows: engine.alerts, changed: engine.changed },
      letters: { rows: outbox.letters, changed: outbox.changed },
      unrecorded: this.records,
      batches: this.seen,
      ...duty?.ledger.mirrors,
    });
    if (this.store.fault) warnThrottled('alert-store', this.store.fault);
  }

  private followClock(): void {
    const { stepSec } = this.clock.look();
    // What a standby has bears the times of the leader's clock.
    if (!stepSec || this.stance() !== 'acts') return;
    this.engine.followStep(stepSec, clockSec());
    this.outbox.followStep(1000 * stepSec);
  }

  private tick(): void {
    this.followClock();
    const stance = this.stance();
    const decides = stance === 'acts' && !this.duty?.exchange.isReplaying;
    const nowMs = performance.now();
    if (nowMs - this.passedMs >= (decides && nowMs < this.behindUntilMs ? PASS_WHILE_BEHIND_MS : PASS_MS)) {
      this.passedMs = nowMs;
      if (decides) {
        this.engine.pass(clockSec());
        this.forgetRemoved();
      }
      this.records.flush(Date.now());
      if (this.reconcileAtMs < Infinity && stance !== 'waits') this.postStatus(nowMs, stance === 'stands by');
    }
    if (decides && nowMs >= this.reconcileAtMs && !this.heard) void this.reconcile();
    this.saveAndSend();
  }

  /** A recipient that cannot be reached, and that the operator has taken out of sound rules, is let go. */
  private forgetRemoved(): void {
    const blockages = this.site.diagnostics().length ? [] : this.outbox.blockages();
    const listed = blockages.length
      ? this.site.rules().flatMap(({ recipients }) => recipients.flatMap(({ destination }) => destination ?? []))
      : [];
    for (const { letters } of listed.length ? blockages : []) {
      const [first] = letters;
      const isSame = (other: Destination): boolean =>
        other.address === first?.destination.address && other.via === first.destination.via;
      if (!first || listed.some((each) => each.address.includes('&color&') || isSame(addressed(each, first.message))))
        continue;
      log.warn(
        `${letters.size} messages for ${decodeText(nameOf(first.destination))} are dropped, since no rule has it any more`,
      );
      for (const letter of [...letters]) {
        this.records.note(letter, Date.now(), 'the recipient was removed');
        this.outbox.remove(letter);
      }
    }
  }

  private async reconcile(): Promise<void> {
    const heard = (this.heard = new Set());
    const isNews = (status: { host: Bytes; column: Bytes }): boolean =>
      !heard.has(statusKey(status)) && !heard.has(status.host.toLowerCase());
    const nextMs = (this.reconcileAtMs = performance.now() + RECONCILE_EVERY_MS);
    try {
      const { reports, gone } = await differences(this.engine.alerts, this.site);
      // An answer from before a change of role is stale, and the change has set a time to ask again.
      if (!this.duty || (this.stance() === 'acts' && this.reconcileAtMs === nextMs)) {
        for (const report of reports.filter(isNews)) this.engine.report(report, clockSec());
        for (const status of gone.filter(isNews)) this.engine.miss(status, clockSec());
      }
    } catch (error) {
      warnThrottled('alert-board', errorText(error));
      if (this.duty) this.reconcileAtMs = performance.now() + ASK_AGAIN_MS;
    }
    this.heard = undefined;
  }

  private postStatus(nowMs: number, standsBy: boolean): void {
    const { site, engine, outbox, store } = this;
    const figures = {
      letters: [...outbox.letters.values()],
      blockages: outbox.blockages(),
      openAlerts: engine.alerts.size,
      hasRules: site.rules().length > 0,
      standsBy,
      sharingTroubles: this.duty?.troubles() ?? [],
    };
    const { findings, text } = this.health.status(
      { ...figures, storeFault: store.fault, diagnostics: site.diagnostics() },
      Date.now(),
    );
    const server = site.ownName();
    // Under one name, the two would take turns in the column.
    if (standsBy && (this.duty?.ledger.notes.leaderHost ?? server)?.toLowerCase() === server?.toLowerCase()) {
      this.posted.atMs = -Infinity;
      return;
    }
    const everyMs = text === this.posted.text ? STATUS_EVERY_MS : FIGURES_EVERY_MS;
    if (!server || (findings === this.posted.findings && nowMs - this.posted.atMs < everyMs)) return;
    this.posted = { findings, text, atMs: nowMs };
    sendToDaemon(`status ${server}.${COLUMN} ${text}`).catch(() => (this.posted.atMs = -Infinity));
  }

  private noteLoss(line: Bytes): void {
    log.error(decodeText(line));
    this.health.noteLoss(line, Date.now());
  }

  private trace(alert: Alert, situation: Situation): void {
    if (this.options.traceFile === undefined) return;
    const message = messageAbout(alert, 'alert', situation.nowSec);
    const lines = explain(
      this.site.rules(),
      factsAbout(alert.report, this.site.host(alert.report.host)),
      situation,
      message,
    );
    try {
      appendFileSync(
        this.options.traceFile,
        `${ctime(situation.nowSec)} ${headline(message)}\n${lines.join('\n')}\n\n`,
        'latin1',
      );
    } catch (error) {
      warnThrottled('alert-trace', `cannot write the --trace file: ${errorText(error)}`);
    }
  }
}
