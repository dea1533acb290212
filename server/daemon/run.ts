import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ChannelHub } from '../../channels/transport/hub.js';
import { hostsFile, setting } from '../../lib/config/settings.js';
import { removeRole } from '../../lib/nats/role.js';
import { usesNats } from '../../lib/nats/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { announceReady, isReadinessAwaited, stopRequested } from '../../lib/process/lifecycle.js';
import { log, reopenLog } from '../../lib/process/log.js';
import { formatAddress, parseAddress } from '../../lib/protocol/address.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { clockSec } from '../../lib/time/clock.js';
import { Announcer, readMessageSizes, SELF } from './announcer.js';
import { ClockWatch } from './clock-watch.js';
import { dispatch } from './commands/dispatch.js';
import type { Reply } from './commands/request.js';
import { ConfigLoader } from './config/loader.js';
import { Reloader } from './config/reloader.js';
import { Daemon } from './daemon.js';
import { keepDescriptorReserve } from './descriptor-reserve.js';
import { openHostTrace } from './host-trace.js';
import { answerInquiries } from './inquiries.js';
import { Listener } from './network/listener.js';
import { readTlsOptions, type TlsFlags } from './network/tls-options.js';
import { excerpt } from './observations.js';
import { type Flags, readOptions } from './options.js';
import { OwnStatus } from './own-status.js';
import { Keeper } from './storage/keeper.js';
import { recover } from './storage/recover.js';
import { sweep } from './sweep.js';
import { fitYoungHeap } from './young-heap.js';

const SWEEP_EVERY_MS = 500;
const LAST_CONNECTIONS_MS = 500;

interface RunFlags extends Flags, TlsFlags {
  readonly hosts?: string;
  readonly listen?: string;
  readonly lqueue?: number;
  readonly timeout?: number;
  readonly restart?: string;
  readonly 'checkpoint-file'?: string;
  readonly 'checkpoint-interval'?: number;
  readonly dbghost?: string;
}

function startKeeping(daemon: Daemon, flags: RunFlags): Keeper | undefined {
  const { restart, 'checkpoint-file': file } = flags;
  const generation = restart ? recover(daemon, restart, clockSec()) : undefined;
  if (!file) return undefined;
  const keeper = new Keeper(daemon, resolve(file), flags['checkpoint-interval'] ?? 900, generation ?? 0);
  // The new journal makes sense only on top of the state that we started from.
  if (generation === undefined || resolve(restart ?? '') !== resolve(file)) void keeper.checkpoint();
  return keeper;
}

function startSweeping(daemon: Daemon, clock: ClockWatch): () => void {
  const ownStatus = new OwnStatus(daemon, clock);
  let timer: NodeJS.Timeout;
  const tick = (): void => {
    timer = setTimeout(tick, sweep(daemon, clock.nowSec(), clock.startedSec) ? 0 : SWEEP_EVERY_MS);
    ownStatus.postIfDue(clock.nowSec());
    fitYoungHeap(daemon.board.hosts.size);
  };
  tick();
  return () => clearTimeout(timer);
}

/** Runs the daemon until it is told to stop. `onListening` comes once it is certain to be the only one. */
export async function runDaemon(flags: RunFlags, onListening: () => void): Promise<number> {
  for (const name of ['timeout', 'checkpoint-interval'] as const) {
    if (flags[name] === 0) throw new UserError(`--${name} takes a number of seconds above 0`);
  }
  fitYoungHeap(0);
  const options = readOptions(flags);
  const fallback = { host: '0.0.0.0', port: Number(setting('XYMONDPORT')) };
  const address = parseAddress(flags.listen ?? setting('BIGBOARD_LISTEN'), fallback);
  const tls = readTlsOptions(flags);
  const gate = tls && new (await import('./network/tls-gate.js')).TlsGate(tls);
  const hub = new ChannelHub(setting('XYMONTMP'), options.limits.backlogBytes);
  const { NatsSite } = usesNats() ? await import('./standby/join.js') : {};
  const site = NatsSite && new NatsSite(hub, options.limits.backlogBytes);
  const announcer = new Announcer(site?.transport ?? hub, readMessageSizes(process.env), Date.now);
  const daemon = new Daemon(options, announcer, resolve(hostsFile(flags.hosts)));
  const clock = new ClockWatch(daemon);
  const trace = flags.dbghost ? openHostTrace(flags.dbghost, join(tmpdir(), 'xymond.dbg')) : undefined;
  const handle = (text: Bytes, peer: string, certifiedNames?: readonly string[]): Reply => {
    trace?.(text, peer);
    if (log.level === 'debug') log.debug(`${peer} sent ${excerpt(text)}`);
    return dispatch(daemon, { text, peer, certifiedNames, nowSec: clock.nowSec() });
  };
  const listener = new Listener(handle, daemon.observations, options.limits, (flags.timeout ?? 10) * 1000);
  keepDescriptorReserve(daemon, () => listener.usage.connections);
  const loader = new ConfigLoader(daemon);
  const reloader = new Reloader(() => loader.load(clockSec()));
  const stop = stopRequested();
  let keeper: Keeper | undefined = undefined;
  process.on('SIGUSR1', () => void keeper?.checkpoint());
  process.on('SIGHUP', () => {
    if (reopenLog()) announcer.control('logrotate', SELF);
    void reloader.reload();
  });

  await hub.listen(isReadinessAwaited());
  const backlog = flags.lqueue ?? 4096;
  await Promise.all([listener.listen(address, backlog), tls && listener.listen(tls.address, backlog, gate)]);
  // Nothing from here to the announcement waits, so early clients queue up until the state is back.
  onListening();
  site?.transport.start();
  reloader.start();
  fitYoungHeap(daemon.board.hosts.size);
  keeper = startKeeping(daemon, flags);
  clock.start();
  if (site) site.join(daemon, flags.restart);
  else removeRole();
  const stopSweeping = startSweeping(daemon, clock);
  answerInquiries(announcer.transport, keeper);
  log.info(`listening on ${formatAddress(address)}`);
  if (tls) log.info(`listening for TLS on ${formatAddress(tls.address)}`);
  announceReady(formatAddress(address));

  await stop;
  await Promise.all([listener.close(LAST_CONNECTIONS_MS), reloader.close(), gate?.close()]);
  stopSweeping();
  announcer.control('shutdown', SELF);
  // A standby's state goes on changing until it has left the site.
  const saved = Promise.resolve(site?.close()).then(() => keeper?.close());
  const [isSaved = true] = await Promise.all([saved, hub.close()]);
  return isSaved ? 0 : 1;
}
