import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { readConfiguration } from '../../server/collectd/config/read.js';
import { formatIdentifier, parseIdentifier } from '../../server/collectd/identifier.js';
import { Instance } from '../../server/collectd/instance.js';
import { createMemory } from '../../server/collectd/memory.js';
import { COMMON_TYPES } from '../../server/collectd/types/common.js';
import { findProgram } from './peers.js';
import { scratchFolder, Site, until, writeFile } from './site.js';

/** In each configuration here, `@DIR@` stands for the folder that it lies in. */
async function readIn(text, files = {}) {
  const folder = scratchFolder(files);
  writeFile(path.join(folder, 'collectd.conf'), text.replaceAll('@DIR@', folder));
  const settings = { XYMONHOME: folder, MACHINEDOTS: 'monitor', BIGBOARD_COLLECTD_RRDS: '' };
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  const configuration = await readConfiguration(path.join(folder, 'collectd.conf'));
  const diagnostics = configuration.diagnostics.map((each) => formatDiagnostic(each).replaceAll(`${folder}/`, ''));
  return { folder, configuration, diagnostics };
}

/** As lines like `collectd.conf:3: ...`. */
export const diagnosticsOf = async (text, files) => (await readIn(text, files)).diagnostics;

/** A sample of one of the common types. */
export function sample(name, values, more = {}) {
  const id = parseIdentifier(name);
  const sources = COMMON_TYPES.get(id.type);
  return { id, timeSec: 1_700_000_000, intervalSec: 10, sources, values: [values].flat(), meta: undefined, ...more };
}

/** The pipeline and plugins of a configuration, with a writer named `test`. `clock.sec` is the time of the cache and columns. */
export async function startInProcess(text, files) {
  const { folder, configuration, diagnostics } = await readIn(text, files);
  const clock = { sec: 1_700_000_000 };
  const memory = createMemory(
    () => clock.sec,
    () => clock.sec,
  );
  const [written, notifications] = [[], []];
  const write = (each, series) =>
    written.push({ ...each, name: formatIdentifier(each.id), rates: series && [...series.rates] });
  const spy = { writers: [{ name: 'test', write }], notify: (each) => notifications.push(each) };
  const instance = await Instance.start(configuration, memory, spy);
  onTestFinished(() => instance.close());
  const troubles = () => memory.troubles.list().map(({ count, kind, latest }) => `${count} ${kind}: ${latest}`);
  const close = () => instance.close();
  return {
    bus: instance.pipeline,
    instance,
    memory,
    clock,
    written,
    notifications,
    troubles,
    diagnostics,
    folder,
    close,
  };
}

/** A daemon, and `bigboard collectd` as `site.receiver`. `site.column(host, name)` gives a status from its colour on. */
export async function startReceiver(text, options = {}) {
  const site = await Site.create({ hosts: '127.0.0.1 monitor\n', ...options });
  site.write('etc/collectd.conf', text.replaceAll('@DIR@', site.home));
  await site.startDaemon();
  site.startReceiver = async () => {
    const child = (site.receiver = site.spawn('collectd', `--config=${site.path('etc/collectd.conf')}`));
    await until(() => child.err.includes('is in force') || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(`the receiver ended: ${child.err}`);
  };
  site.column = async (host, name) => {
    const reply = await site.send(`xymondlog ${host}.${name} fields=color`);
    return reply.replace(/\n\S+/, '');
  };
  await site.startReceiver();
  return site;
}

/** Debian's collectd, with its text socket at `.socket`. Its host name is `agent` unless the text gives one. */
export async function startCollectd(text, files) {
  const folder = scratchFolder(files);
  const socket = path.join(folder, 'real.sock');
  const head = `Hostname "agent"\nFQDNLookup false\nBaseDir "@DIR@"\nPIDFile "@DIR@/pid"\nWriteThreads 1
    LoadPlugin unixsock\n<Plugin unixsock>\nSocketFile "${socket}"\n</Plugin>\n`;
  const file = path.join(folder, 'collectd.conf');
  writeFile(file, `${head}${text}\n`.replaceAll('@DIR@', folder));
  const child = spawn(findProgram('collectd'), ['-f', '-C', file], {
    env: { ...process.env, MIBS: '', SNMP_PERSISTENT_DIR: folder },
  });
  const ended = once(child, 'exit');
  const peer = { folder, socket, child, log: '', stop: () => (child.kill(), ended) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (peer.log += chunk));
  onTestFinished(() => (child.kill('SIGKILL'), ended.then(() => undefined)));
  await until(async () => child.exitCode !== null || (fs.existsSync(socket) && (await converse(socket, ['LISTVAL']))));
  if (child.exitCode !== null) throw new Error(`collectd ended: ${peer.log}`);
  return peer;
}

/** Sends lines to a text socket, and returns all the replies as one text. */
export async function converse(socketPath, lines) {
  const socket = net.connect(socketPath);
  socket.end(lines.map((line) => `${line}\n`).join(''), 'latin1');
  return Buffer.concat(await socket.toArray()).toString('latin1');
}
