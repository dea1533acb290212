import { fitsClock } from '../../lib/hosts/criteria.js';
import type { Host } from '../../lib/hosts/model.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { severity } from '../../lib/protocol/colors.js';
import { statusKey } from '../../lib/protocol/names.js';
import { pastAfterStep } from '../../lib/time/clock-steps.js';
import type { Order } from '../transport/orders.js';
import { addressed, type Alert, factsAbout, messageAbout, type Report, type Told } from './alert.js';
import type { Destination, Message } from './message.js';
import { METHODS } from './methods/index.js';
import type { Method } from './methods/method.js';
import type { AlertRule, Filter } from './rules/model.js';
import { type Candidate, candidatesFor, judge, type Situation, wantsRecovery } from './rules/select.js';
import type { AlertSite } from './rules/site.js';
import type { OpenAlert } from './xymon-checkpoint.js';

export interface Listener {
  send(destination: Destination, message: Message): void;
  /** Called before the alerts of one moment are sent. */
  onAlerting?(alert: Alert, situation: Situation): void;
}

interface Known {
  readonly rules: readonly AlertRule[];
  readonly host: Host | undefined;
  readonly traits: string;
  readonly candidates: readonly Candidate[];
  /** Between these times, the clock changes nothing. */
  quiet?: readonly [fromSec: number, toSec: number] | undefined;
}

const stateOf = ({ method }: Destination): Method['keepsState'] => METHODS.get(method)?.keepsState;
const timerOf = ({ method, via, format, address }: Destination): string => [method, via, format, address].join(' ');
const troubleSinceSec = ({ startSec, skewSec = 0 }: Alert): number => startSec + skewSec;
/** A host may leave hosts.cfg some time before its `rename` comes. */
const MISSING_SEC = 900;

function toldOf(candidate: Candidate, destination: Destination): Told {
  const times = [candidate.rule, candidate.recipient]
    .flatMap(({ filter }) => filter.criteria)
    .filter((each) => 'windows' in each);
  return { destination, wantsRecovery: wantsRecovery(candidate), times };
}

/** Xymon's checkpoint has neither the class of an alert nor its groups. */
function forAnyClassAndGroup<Part extends { readonly filter: Filter }>(part: Part): Part {
  const criteria = part.filter.criteria.filter(
    (each) => 'windows' in each || !['CLASS', 'GROUP'].includes(each.subject),
  );
  return { ...part, filter: { ...part.filter, criteria } };
}

/** The open alerts, and when whom is to be told. It takes the time as an argument, and does no I/O. */
export class Engine {
  /** The keys of the alerts that have changed or ended since the caller last cleared this. */
  readonly changed = new Set<Bytes>();
  private readonly known = new WeakMap<Alert, Known>();

  constructor(
    readonly alerts: Map<Bytes, Alert>,
    private readonly site: AlertSite,
    private readonly listener: Listener,
  ) {}

  /** `sentSec` is earlier for a report that has waited. Trouble must not seem longer for that. */
  report(report: Report, nowSec: number, sentSec = nowSec): void {
    const { color, changedSec } = report;
    const key = statusKey(report);
    let alert = this.alerts.get(key);
    if (!this.site.alertColors.has(color)) {
      if (alert && color === 'blue') this.end(alert, 'disabled', sentSec);
      else if (alert && this.site.okColors.has(color)) this.end(alert, 'recovered', sentSec, report.text);
      else if (alert) this.touch(alert).isPaused = true;
      return;
    }
    const sinceSec = changedSec > 0 ? Math.min(changedSec, nowSec) : nowSec;
    alert ??= {
      report,
      startSec: sinceSec,
      colorSinceSec: sinceSec,
      colors: [],
      isPaused: false,
      ackEndSec: 0,
      toldAtSec: {},
      told: {},
    };
    if (alert.report.color !== color || alert.isPaused) {
      alert.colorSinceSec = sinceSec;
      // A service that shows the colour gets the new one at once.
      alert.toldAtSec = Object.fromEntries(
        Object.entries(alert.toldAtSec).filter(([timer]) => !timer.startsWith('refresh ')),
      );
    }
    // Everyone hears at once when it gets worse than it has been.
    if (alert.colors.every((earlier) => severity(color) > severity(earlier))) alert.toldAtSec = {};
    if (!alert.colors.includes(color)) alert.colors.push(color);
    this.alerts.set(
      key,
      Object.assign(alert, {
        report,
        isPaused: false,
        missingSinceSec: undefined,
        ackEndSec: report.marks?.ackEndSec ?? alert.ackEndSec,
      }),
    );
    this.consider(this.touch(alert), nowSec, sentSec);
  }

  acknowledge(
    status: Pick<Report, 'host' | 'column'>,
    untilSec: number,
    text: Bytes,
    nowSec: number,
  ): Alert | undefined {
    const alert = this.alerts.get(statusKey(status));
    if (!alert) return undefined;
    this.touch(alert).ackEndSec = untilSec;
    for (const { destination } of Object.values(alert.told)) {
      if (stateOf(destination)?.hearsAcks) this.listener.send(destination, messageAbout(alert, 'ack', nowSec, text));
    }
    return alert;
  }

  notice(host: Bytes, column: Bytes, text: Bytes, nowSec: number): void {
    const message: Message = {
      kind: 'notice',
      host,
      column,
      ip: '',
      color: 'green',
      colors: [],
      cookie: -1,
      startSec: nowSec,
      timeSec: nowSec,
      text,
    };
    const candidates = candidatesFor(
      this.site.rules(),
      factsAbout({ host, column, className: '', groups: '' }, this.site.host(host)),
    );
    const situation = { isNotice: true, color: message.color, troubleSec: 0, colorSec: 0, nowSec, weekday: undefined };
    for (const {
      obstacle,
      recipient: { destination },
    } of judge(candidates, situation)) {
      // A notice has no end, so it would stay open there.
      if (!obstacle && destination && !stateOf(destination))
        this.listener.send(addressed(destination, message), message);
    }
  }

  /** Sends what has become due by the clock. */
  pass(nowSec: number): void {
    for (const alert of this.alerts.values()) {
      if (nowSec - (alert.missingSinceSec ?? nowSec) >= MISSING_SEC)
        this.follow({ ...alert.report, newName: undefined }, nowSec);
      const [fromSec = Infinity, toSec = 0] = this.knownOf(alert).quiet ?? [];
      if (nowSec < fromSec || nowSec >= toSec) this.consider(alert, nowSec, nowSec);
    }
  }

  /** After the clock was set, all that runs has as long to run as before. */
  followStep(stepSec: number, nowSec: number): void {
    const past = (atSec: number): number => pastAfterStep(atSec, stepSec, nowSec);
    for (const alert of this.alerts.values()) {
      this.touch(alert).skewSec = past(troubleSinceSec(alert)) - alert.startSec;
      alert.colorSinceSec = past(alert.colorSinceSec);
      alert.missingSinceSec &&= past(alert.missingSinceSec);
      alert.ackEndSec &&= alert.ackEndSec + stepSec;
      for (const [timer, atSec] of Object.entries(alert.toldAtSec)) alert.toldAtSec[timer] = past(atSec);
    }
  }

  /** A status that has left the board falls silent, and counts as dropped after a while. */
  miss(status: Omit<Order, 'newName'>, nowSec: number): void {
    for (const alert of this.alertsOf(status).filter(({ missingSinceSec }) => missingSinceSec === undefined))
      Object.assign(this.touch(alert), { isPaused: true, missingSinceSec: nowSec });
  }

  /** People hear nothing of a status that is dropped. Services that hold it open are told that it is over. */
  follow({ host, column, newName }: Order, nowSec: number): void {
    for (const alert of this.alertsOf({ host, column })) {
      const stateful = Object.entries(alert.told).filter(([, { destination }]) => stateOf(destination));
      this.end(
        { ...alert, told: Object.fromEntries(stateful) },
        'recovered',
        nowSec,
        `clear It was ${newName ? 'renamed' : 'dropped'}`,
      );
      if (newName === undefined) continue;
      alert.report = { ...alert.report, ...(column === undefined ? { host: newName } : { column: newName }) };
      if (alert.missingSinceSec !== undefined) Object.assign(alert, { isPaused: false, missingSinceSec: undefined });
      // Those services know it by its name, so they get it afresh.
      for (const [, { destination }] of stateful) Reflect.deleteProperty(alert.toldAtSec, timerOf(destination));
      this.alerts.set(statusKey(alert.report), this.touch(alert));
    }
  }

  /** Takes Xymon's open alerts for ours. What it cannot know of, such as an incident at a service, stays open. */
  takeOver(open: readonly OpenAlert[], nowSec: number): void {
    const rules = this.site
      .rules()
      .map((rule) => ({ ...forAnyClassAndGroup(rule), recipients: rule.recipients.map(forAnyClassAndGroup) }));
    for (const [key, alert] of this.alerts) {
      alert.told = Object.fromEntries(Object.entries(alert.told).filter(([, { destination }]) => stateOf(destination)));
      if (Object.keys(this.touch(alert).told).length === 0) this.alerts.delete(key);
    }
    for (const { alert, repeats } of open) {
      const { report } = alert;
      Object.assign(alert.told, this.alerts.get(statusKey(report))?.told);
      const candidates = candidatesFor(rules, factsAbout(report, this.site.host(report.host)));
      const verdicts = judge(candidates, this.situationOf(alert, nowSec, nowSec));
      for (const { method, address, dueSec } of repeats) {
        const named = verdicts.filter(
          ({ recipient: { destination } }) => destination?.method === method && destination.address === address,
        );
        // Of the lines that name this recipient, the one that holds now is the likeliest to have sent the alert.
        const chosen = named.filter(({ obstacle }) => !obstacle);
        for (const verdict of [...named, ...chosen]) {
          const { destination, repeatSec } = verdict.recipient;
          if (!destination) continue;
          alert.toldAtSec[timerOf(destination)] = Math.min(nowSec, dueSec - repeatSec);
          if (chosen.length && verdict.obstacle) continue;
          const own = addressed(destination, messageAbout(alert, 'alert', nowSec));
          const key = `${timerOf(own)} 1`;
          if (!alert.told[key]?.wantsRecovery) alert.told[key] = toldOf(verdict, own);
        }
      }
      this.alerts.set(statusKey(report), this.touch(alert));
    }
  }

  /** The other way: each open alert, with when those who were told are due again. */
  handOver(): OpenAlert[] {
    return [...this.alerts.values()].map((alert) => ({
      alert,
      repeats: this.knownOf(alert).candidates.flatMap(({ recipient: { destination, repeatSec } }) => {
        const toldSec = destination && alert.toldAtSec[timerOf(destination)];
        return destination && toldSec
          ? { method: destination.method, address: destination.address, dueSec: toldSec + repeatSec }
          : [];
      }),
    }));
  }

  private situationOf(alert: Alert, nowSec: number, asOfSec: number): Situation {
    const { report, colorSinceSec } = alert;
    return {
      isNotice: false,
      color: report.color,
      nowSec,
      weekday: this.site.weekday(report.host, nowSec),
      troubleSec: Math.max(0, asOfSec - troubleSinceSec(alert)),
      colorSec: Math.max(0, asOfSec - colorSinceSec),
    };
  }

  private alertsOf({ host, column }: Omit<Order, 'newName'>): Alert[] {
    const start = statusKey({ host, column: column ?? '' });
    const keys = column === undefined ? [...this.alerts.keys()].filter((key) => key.startsWith(start)) : [start];
    return keys.flatMap((key) => this.alerts.get(key) ?? []);
  }

  private touch(alert: Alert): Alert {
    const known = this.known.get(alert);
    if (known) known.quiet = undefined;
    this.changed.add(statusKey(alert.report));
    return alert;
  }

  /** All who were alerted and want to know, whatever colours it has had since. */
  private end(alert: Alert, kind: 'recovered' | 'disabled', nowSec: number, text?: Bytes): void {
    this.alerts.delete(statusKey(this.touch(alert).report));
    const weekday = this.site.weekday(alert.report.host, nowSec);
    for (const { destination, wantsRecovery: isWanted, times } of Object.values(alert.told)) {
      const isAwake =
        stateOf(destination) !== undefined || times.every((criterion) => fitsClock(criterion, nowSec, weekday));
      if (isWanted && isAwake) this.listener.send(destination, messageAbout(alert, kind, nowSec, text));
    }
  }

  /** Patterns are tried once for each alert, and again only when the configuration has changed. */
  private knownOf(alert: Alert): Known {
    const { report } = alert;
    const [rules, host, traits] = [
      this.site.rules(),
      this.site.host(report.host),
      `${report.host}|${report.column}|${report.className}|${report.groups}`,
    ];
    let known = this.known.get(alert);
    if (known?.rules !== rules || known.host !== host || known.traits !== traits) {
      this.known.set(
        alert,
        (known = { rules, host, traits, candidates: candidatesFor(rules, factsAbout(report, host)) }),
      );
    }
    return known;
  }

  private consider(alert: Alert, nowSec: number, asOfSec: number): void {
    const known = this.knownOf(alert);
    const { candidates } = known;
    if (alert.isPaused || candidates.length === 0) return;
    const { toldAtSec } = alert;
    const situation = this.situationOf(alert, nowSec, asOfSec);
    // A clock that was set back between two runs must not hold up a repeat.
    const isDue = (timer: string, everySec: number): boolean =>
      Math.abs(nowSec - (toldAtSec[timer] ?? -Infinity)) >= everySec;
    const due = judge(candidates, situation).flatMap((verdict) => {
      const { destination, repeatSec } = verdict.recipient;
      if (verdict.obstacle || !destination) return [];
      const [timer, refreshSec] = [timerOf(destination), stateOf(destination)?.refreshSec];
      if (alert.ackEndSec <= nowSec && isDue(timer, repeatSec)) return { verdict, destination, kind: 'alert' as const };
      return refreshSec && timer in toldAtSec && isDue(`refresh ${timer}`, refreshSec)
        ? { verdict, destination, kind: 'refresh' as const }
        : [];
    });
    if (due.some(({ kind }) => kind === 'alert')) this.listener.onAlerting?.(alert, situation);

    const twins = new Map<string, number>();
    for (const { verdict, destination, kind } of due) {
      const message = messageAbout(this.touch(alert), kind, nowSec);
      const own = addressed(destination, message);
      if (kind === 'alert') toldAtSec[timerOf(destination)] = nowSec;
      if (stateOf(destination)?.refreshSec) toldAtSec[`refresh ${timerOf(destination)}`] = nowSec;
      // An address that two rules name gets each message twice, as in Xymon.
      const name = timerOf(own);
      const key = `${name} ${twins.set(name, (twins.get(name) ?? 0) + 1).get(name) ?? 0}`;
      if (wantsRecovery(verdict) || !alert.told[key]?.wantsRecovery) alert.told[key] = toldOf(verdict, own);
      this.listener.send(own, message);
    }
    if (asOfSec === nowSec) known.quiet = [nowSec, nextTurnSec(alert, candidates, nowSec)];
  }
}

/** The first moment at which the clock can change who is due. Windows of time open and close on the minute. */
function nextTurnSec(alert: Alert, candidates: readonly Candidate[], nowSec: number): number {
  const { colorSinceSec, ackEndSec, toldAtSec } = alert;
  const moments = candidates.flatMap(({ rule, recipient: { filter, destination, repeatSec } }) => {
    const limits = [...rule.filter.conditions, ...filter.conditions].flatMap((each) =>
      'clock' in each
        ? [each.leastSec, each.mostSec + 1].map(
            (seconds) => seconds + (each.clock === 'color' ? colorSinceSec : troubleSinceSec(alert)),
          )
        : [],
    );
    if (!destination) return limits;
    const [timer, refreshSec = 0] = [timerOf(destination), stateOf(destination)?.refreshSec];
    return [...limits, (toldAtSec[timer] ?? 0) + repeatSec, (toldAtSec[`refresh ${timer}`] ?? 0) + refreshSec];
  });
  return [ackEndSec, ...moments].reduce(
    (first, each) => (each > nowSec ? Math.min(first, each) : first),
    nowSec - (nowSec % 60) + 60,
  );
}
