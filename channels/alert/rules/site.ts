import { parseHolidays } from '../../../lib/config/holidays.js';
import { LiveConfig } from '../../../lib/config/live.js';
import { configFile, ownHostNames, setting } from '../../../lib/config/settings.js';
import type { Diagnostic } from '../../../lib/config/diagnostics.js';
import type { Host } from '../../../lib/hosts/model.js';
import { liveHosts } from '../../../lib/hosts/live.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Color, parseColors } from '../../../lib/protocol/colors.js';
import { parseDurationSec } from '../../../lib/protocol/duration.js';
import type { AlertRule } from './model.js';
import { parseAlerts } from './parse.js';

/** All that alerting is configured by. */
export interface AlertSite {
  readonly alertColors: ReadonlySet<Color>;
  readonly okColors: ReadonlySet<Color>;
  /** The same list until a file has been read again. */
  rules(): readonly AlertRule[];
  host(name: Bytes): Host | undefined;
  /** The weekday that today counts as for that host, if it is a holiday. */
  weekday(host: Bytes, nowSec: number): number | undefined;
}

/** alerts.cfg, hosts.cfg and holidays.cfg, following saves. */
export class LiveSite implements AlertSite {
  readonly alertColors = parseColors(setting('ALERTCOLORS'));
  readonly okColors = parseColors(setting('OKCOLORS'));
  private readonly hosts = liveHosts();
  private readonly holidays = new LiveConfig(() => configFile('holidays.cfg'), parseHolidays);
  private readonly defaultSet = setting('HOLIDAYS');
  private readonly alerts;

  constructor(file: string | undefined) {
    const defaults = {
      alertColors: this.alertColors,
      repeatSec: Math.max(60, parseDurationSec(setting('ALERTREPEAT')) || 1800),
    };
    this.alerts = new LiveConfig(
      () => file ?? configFile('alerts.cfg'),
      (source) => parseAlerts(source, defaults, process.env),
    );
  }

  rules(): readonly AlertRule[] {
    return this.alerts.current().rules;
  }

  host(name: Bytes): Host | undefined {
    return this.hosts.current().hosts.get(name.toLowerCase());
  }

  weekday(host: Bytes, nowSec: number): number | undefined {
    return this.holidays.current().weekdayOf(this.host(host)?.items.HOLIDAYS ?? this.defaultSet, nowSec);
  }

  ownName(): Bytes | undefined {
    return ownHostNames().find((name) => this.host(name));
  }

  diagnostics(): Diagnostic[] {
    return [...this.alerts.diagnostics(), ...this.holidays.diagnostics()];
  }

  reload(): void {
    for (const config of [this.alerts, this.hosts, this.holidays]) config.markStale();
  }

  async close(): Promise<void> {
    await Promise.all([this.alerts, this.hosts, this.holidays].map((config) => config.close()));
  }
}
