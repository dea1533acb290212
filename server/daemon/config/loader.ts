import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { type Diagnostic, formatDiagnostic, logDiagnostics } from '../../../lib/config/diagnostics.js';
import { configFile } from '../../../lib/config/settings.js';
import { readSourceInSteps, type Source } from '../../../lib/config/source.js';
import { eachInSteps, type Steps } from '../../../lib/config/steps.js';
import type { Host } from '../../../lib/hosts/model.js';
import { parseHostsInSteps } from '../../../lib/hosts/parse.js';
import { log } from '../../../lib/process/log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { SELF } from '../announcer.js';
import type { Daemon } from '../daemon.js';
import { parseClientLocal } from './client-local.js';

const LINES_HASHED_AT_ONCE = 2000;

function* digest({ lines, diagnostics }: Source): Steps<string> {
  const hash = createHash('sha1');
  for (let at = 0; at < lines.length; at += LINES_HASHED_AT_ONCE) {
    if (at > 0) yield;
    hash.update(
      lines
        .slice(at, at + LINES_HASHED_AT_ONCE)
        .map(({ raw }) => raw)
        .join(''),
    );
  }
  return hash.update(JSON.stringify(diagnostics)).digest('hex');
}

/** Brings hosts.cfg and client-local.cfg into the daemon. What cannot be read stays as it was last read. */
export class ConfigLoader {
  private readonly digests = new Map<string, string>();

  constructor(private readonly daemon: Daemon) {}

  /** Returns the paths to watch. */
  *load(nowSec: number): Steps<string[]> {
    const isFirst = this.digests.size === 0;
    const hosts = yield* readSourceInSteps(this.daemon.hostsFile);
    if (yield* this.hasChanged('hosts', hosts)) {
      yield* this.applyHosts(hosts, nowSec);
      if (!isFirst && hosts.isReadable) this.daemon.announcer.control('reload', SELF);
    }
    const file = configFile('client-local.cfg');
    const clientLocal = yield* readSourceInSteps(file);
    if (yield* this.hasChanged('client-local', clientLocal)) {
      const { sections, diagnostics } = parseClientLocal(clientLocal);
      if (clientLocal.isReadable) this.daemon.clientLocal = sections;
      this.report('client-local', existsSync(file) || this.daemon.clientLocal.length ? diagnostics : []);
    }
    return [...hosts.paths, ...clientLocal.paths];
  }

  private *hasChanged(subject: string, source: Source): Steps<boolean> {
    const before = this.digests.get(subject);
    return this.digests.set(subject, yield* digest(source)).get(subject) !== before;
  }

  private *applyHosts(source: Source, nowSec: number): Steps {
    const { board, announcer, troubles, observations } = this.daemon;
    const { hosts, diagnostics } = yield* parseHostsInSteps(source);
    this.report('hosts', diagnostics);
    if (!source.isComplete)
      troubles.set('hosts-unreadable', { color: 'yellow', lines: ['Hosts of unreadable files stay as they were.'] });

    const configs = source.isComplete ? hosts : yield* this.withUnreadHosts(hosts, source);
    yield* board.configure(configs, nowSec, ({ name }) => announcer.control('dropstate', SELF, name));
    if (source.isComplete) troubles.delete('hosts-unreadable');
    for (const { name } of observations.ghosts.values()) {
      if (board.find(name)?.config) observations.ghosts.delete(name.toLowerCase());
    }
    log.info(`${configs.size} ${configs.size === 1 ? 'host' : 'hosts'} in ${this.daemon.hostsFile}`);
  }

  private *withUnreadHosts(hosts: ReadonlyMap<Bytes, Host>, source: Source): Steps<Map<Bytes, Host>> {
    const [configs, filesRead] = [new Map<Bytes, Host>(), new Set<string>()];
    yield* eachInSteps(hosts, ([key, host]) => configs.set(key, host));
    yield* eachInSteps(source.lines, ({ file }) => filesRead.add(file));
    yield* eachInSteps(this.daemon.board.configured, ({ key, config }) => {
      if (config && !configs.has(key) && !filesRead.has(config.file)) configs.set(key, config);
    });
    return configs;
  }

  private report(subject: string, diagnostics: readonly Diagnostic[]): void {
    logDiagnostics(diagnostics);
    if (diagnostics.length === 0) this.daemon.troubles.delete(subject);
    else this.daemon.troubles.set(subject, { color: 'yellow', lines: diagnostics.slice(0, 20).map(formatDiagnostic) });
  }
}
