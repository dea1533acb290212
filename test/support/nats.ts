import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { onTestFailed, onTestFinished } from 'vitest';
import { findProgram } from './peers.js';
import { freePort } from './ports.js';
import { scratchFolder, until, writeFile } from './site.js';

/** Debian's nats-server on loopback. */
class Server {
  log = '';

  constructor(
    readonly name,
    readonly port,
    readonly file,
  ) {}

  async start() {
    const from = this.log.length;
    this.child = spawn(findProgram('nats-server'), ['-c', this.file]);
    this.ended = once(this.child, 'exit');
    this.child.stderr.on('data', (chunk) => (this.log += chunk));
    await until(() => this.log.includes('Server is ready', from) || this.child.exitCode !== null);
    if (this.child.exitCode !== null) throw new Error(`nats-server ended: ${this.log}`);
  }

  async kill() {
    this.child.kill('SIGKILL');
    await this.ended;
  }
}

/** One server, or a cluster. `more` is added to each configuration. `env` is what a site needs to use it. */
export async function startNats(count = 1, more = '') {
  const folder = scratchFolder();
  const ports = [];
  while (ports.length < count) ports.push([await freePort(), await freePort()]);
  const routes = ports.map(([, port]) => `"nats://127.0.0.1:${port}"`).join();
  const servers = ports.map(([port, clusterPort], index) => {
    const [name, file] = [`n${index}`, path.join(folder, `n${index}.conf`)];
    const cluster = count > 1 ? `cluster { name: test, listen: "127.0.0.1:${clusterPort}", routes: [${routes}] }` : '';
    writeFile(
      file,
      `server_name: ${name}\nlisten: "127.0.0.1:${port}"\njetstream { store_dir: "${folder}/${name}" }\n${cluster}\n${more}\n`,
    );
    return new Server(name, port, file);
  });
  onTestFinished(async () => void (await Promise.all(servers.map((server) => server.kill()))));
  if (count > 1)
    onTestFailed(() => console.error(servers.map(({ name, log }) => `Log of ${name}:\n${log}`).join('\n')));
  await Promise.all(servers.map((server) => server.start()));
  if (count > 1)
    await until(() => servers.some(({ log }) => log.includes('Self is new JetStream cluster metadata leader')), 40_000);
  const urls = servers.map(({ port }) => `nats://127.0.0.1:${port}`);
  /** JetStream's manager, to look at streams and consumers. */
  const manager = async () => {
    const core = await connect({ servers: urls, maxReconnectAttempts: -1, reconnectTimeWait: 100 });
    onTestFinished(() => core.close());
    return jetstreamManager(core, { checkAPI: false, timeout: 1000 });
  };
  return { servers, urls, manager, env: { BIGBOARD_NATS: urls.join(), BIGBOARD_NATS_STREAM_MB: '32' } };
}
