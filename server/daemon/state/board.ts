import { randomInt } from 'node:crypto';
import { eachInSteps, type Steps } from '../../../lib/config/steps.js';
import type { Host } from '../../../lib/hosts/model.js';
import { type Bytes, detach } from '../../../lib/protocol/bytes.js';
import { HostState } from './host-state.js';
import { NONE } from './marked.js';
import { type Column, Status } from './status.js';
import { TextStore } from './text-store.js';

/** Every host and its statuses, with the indexes to find them. It decides nothing. */
export class Board {
  readonly texts = new TextStore();
  /** By key. Every host of hosts.cfg is here, and so are departed ones. */
  readonly hosts = new Map<Bytes, HostState>();
  readonly columns = new Map<Bytes, Column>();
  readonly cookies = new Map<string, Status>();
  /** The hosts of hosts.cfg, in its order. */
  configured: HostState[] = [];
  private aliases = new Map<Bytes, HostState>();
  private sorted: readonly HostState[] = [];
  /** What has happened to `hosts` since it was sorted. */
  private readonly added = new Set<HostState>();
  private readonly removed = new Set<HostState>();

  /** Real names come before aliases. The host may be a departed one. */
  find(name: Bytes): HostState | undefined {
    const key = name.toLowerCase();
    const host = this.hosts.get(key);
    return host?.config ? host : (this.aliases.get(key) ?? host);
  }

  hostNamed(name: Bytes): HostState {
    return this.hosts.get(name.toLowerCase()) ?? this.add(new HostState(detach(name)));
  }

  addAlias(name: Bytes, host: HostState): void {
    const key = detach(name.toLowerCase());
    if (!this.aliases.has(key)) this.aliases.set(key, host);
  }

  /** The array is never changed, so it can be walked a piece at a time. */
  sortedHosts(): readonly HostState[] {
    const { added, removed } = this;
    if (added.size + removed.size === 0) return this.sorted;
    // Sorting is quick where all but the end is in order.
    this.sorted = [...this.sorted.filter((host) => !removed.has(host)), ...added].sort((a, b) =>
      a.key < b.key ? -1 : 1,
    );
    added.clear();
    removed.clear();
    return this.sorted;
  }

  /**
   * Applies hosts.cfg. The hosts that it has lost keep their state, hidden. They go last, so that between the steps
   * a name that is good both before and after always leads to a host.
   */
  *configure(configs: ReadonlyMap<Bytes, Host>, nowSec: number, onDeparture: (host: HostState) => void): Steps {
    const before = this.configured;
    const configured: HostState[] = [];
    const aliases = new Map<Bytes, HostState>();
    yield* eachInSteps(configs.values(), (config) => {
      const host = this.hostNamed(config.name);
      // Until the lists are swapped, it would count against the limit for hosts that are not in hosts.cfg.
      if (!host.config) before.push(host);
      host.configure(config);
      host.departedAtSec = host.matchedAlias = undefined;
      const alias = config.items.CLIENTALIAS?.toLowerCase();
      if (alias && !aliases.has(alias)) aliases.set(detach(alias), host);
      configured.push(host);
    });
    [this.configured, this.aliases] = [configured, aliases];
    yield* eachInSteps(before, (host) => {
      if (configs.has(host.key)) return;
      host.configure(undefined);
      host.departedAtSec = nowSec;
      if (host.hasReported) onDeparture(host);
      else this.clear(host);
    });
  }

  markReported(host: HostState): void {
    if (!host.hasReported && !this.hosts.has(host.key)) this.add(host);
    host.hasReported = true;
    host.firstIp ||= host.config?.ip ?? '';
  }

  addStatus(host: HostState, columnName: Bytes, as: 'newest' | 'oldest' = 'newest'): Status {
    const status = new Status(host, this.useColumn(columnName));
    if (as === 'newest') host.statuses.push(status);
    else host.statuses.unshift(status);
    host.noteColumn(status.column);
    this.markReported(host);
    return status;
  }

  removeStatus(status: Status): void {
    status.host.statuses = status.host.statuses.filter((other) => other !== status);
    status.phase = 'removed';
    this.setCookie(status, undefined);
    this.texts.release(status);
    this.leaveColumn(status.column);
  }

  renameStatus(status: Status, columnName: Bytes): void {
    this.leaveColumn(status.column);
    status.column = this.useColumn(columnName);
    status.host.noteColumn(status.column);
  }

  /** Forgets all that a host has reported, and the host too unless hosts.cfg has it. */
  clear(host: HostState): void {
    for (const status of host.statuses) this.removeStatus(status);
    Object.assign(host, { hasReported: false, firstIp: '', clientReports: NONE, clientSec: 0 });
    if (host.config || this.hosts.get(host.key) !== host) return;
    this.hosts.delete(host.key);
    if (!this.added.delete(host)) this.removed.add(host);
  }

  setCookie(status: Status, cookie: Status['cookie']): void {
    if (status.cookie && this.cookies.get(status.cookie.value) === status) this.cookies.delete(status.cookie.value);
    status.cookie = cookie;
    if (cookie) this.cookies.set(cookie.value, status);
  }

  unusedCookie(): string {
    // Six digits, until so many are taken that a free one would be hard to find.
    const range = Math.max(1_000_000, this.cookies.size * 2);
    for (;;) {
      const value = String(randomInt(1, range));
      if (!this.cookies.has(value)) return value;
    }
  }

  private add(host: HostState): HostState {
    this.hosts.set(host.key, host);
    if (!this.removed.delete(host)) this.added.add(host);
    return host;
  }

  private useColumn(name: Bytes): Column {
    let column = this.columns.get(name.toLowerCase());
    if (!column) {
      column = { name: detach(name), key: detach(name.toLowerCase()), users: 0 };
      this.columns.set(column.key, column);
    }
    column.users++;
    return column;
  }

  private leaveColumn(column: Column): void {
    if (--column.users === 0) this.columns.delete(column.key);
  }
}
