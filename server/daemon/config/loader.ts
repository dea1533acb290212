import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { type Diagnostic, formatDiagnostic, logDiagnostics } from '../../../lib/config/diagnostics.js';
import { configFile } from '../../../lib/config/settings.js';
import { readSource, type Source } from '../../../lib/config/source.js';
import type { Host } from '../../../lib/hosts/model.js';
import { parseHosts } from '../../../lib/hosts/parse.js';
import { log } from '../../../lib/process/log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { SELF } from '../announcer.js';
import type { Daemon } from '../daemon.js';
import { parseClientLocal } from './client-local.js';

function digest({ lines, diagnostics }: Source): string {
  const text = lines.map(({ raw }) => raw).join('') + JSON.stringify(diagnostics);
  return createHash('sha1').update(text).digest('hex');
}

/** Brings hosts.cfg and client-local.cfg into the daemon. What cannot be read stays as it was last read. */
export class ConfigLoader {
  private readonly digests = new Map<string, string>();

  constructor(private readonly daemon: Daemon) {}

  /** Returns the paths to watch. */
  load(nowSec: number): string[] {
    const isFirst = this.digests.size === 0;
    const hosts = readSource(this.daemon.hostsFile);
    if (this.hasChanged('hosts', hosts)) {
      this.applyHosts(hosts, nowSec);
      if (!isFirst && hosts.isReadable) this.daemon.announcer.control('reload', SELF);
    }
    const file = configFile('client-local.cfg');
    const clientLocal = readSource(file);
    if (this.hasChanged('client-local', clientLocal)) {
      const { sections, diagnostics } = parseClientLocal(clientLocal);
      if (clientLocal.isReadable) this.daemon.clientLocal = sections;
      this.report('client-local', existsSync(file) || this.daemon.clientLocal.length ? diagnostics : []);
    }
    return [...hosts.paths, ...clientLocal.paths];
  }

  private hasChanged(subject: string, source: Source): boolean {
    const before = this.digests.get(subject);
    return this.digests.set(subject, digest(source)).get(subject) !== before;
  }

  private applyHosts(source: Source, nowSec: number): void {
    const { board, announcer, troubles, observations } = this.daemon;
    const { hosts, diagnostics } = parseHosts(source);
    this.report('hosts', diagnostics);
    if (source.isComplete) troubles.delete('hosts-unreadable');
    else troubles.set('hosts-unreadable', { color: 'yellow', lines: ['Hosts of unreadable files stay as they were.'] });

    const configs = new Map<Bytes, Host>(hosts);
    const filesRead = new Set(source.lines.map(({ file }) => file));
    for (const { key, config } of source.isComplete ? [] : board.configured) {
      if (config && !configs.has(key) && !filesRead.has(config.file)) configs.set(key, config);
    }
    for (const { name } of board.configure(configs, nowSec)) announcer.control('dropstate', SELF, name);
    for (const { name } of observations.ghosts.values()) {
      if (board.find(name)?.config) observations.ghosts.delete(name.toLowerCase());
    }
    log.info(`${configs.size} ${configs.size === 1 ? 'host' : 'hosts'} in ${this.daemon.hostsFile}`);
  }

  private report(subject: string, diagnostics: readonly Diagnostic[]): void {
    logDiagnostics(diagnostics);
    if (diagnostics.length === 0) this.daemon.troubles.delete(subject);
    else this.daemon.troubles.set(subject, { color: 'yellow', lines: diagnostics.slice(0, 20).map(formatDiagnostic) });
  }
}
