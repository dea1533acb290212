import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { freePort } from './ports.js';
import { until } from './site.js';

export const STRANGER = '127.0.0.9';
export const LOOPBACK_ONLY = ['maint', 'admin', 'www'].map((guard) => `--${guard}-senders=127.0.0.1`);

export const sendTo = (site, port, message, from?) => site.send.call({ port }, message, from);
export const logOf = (site, target, fields = 'color,sender') => site.send(`xymondlog ${target} fields=${fields}`);

export const listening = (port) =>
  until(async () => {
    const socket = net.connect(port, '127.0.0.1');
    await once(socket, 'connect');
    return socket.end();
  });

/** The proxy of the site's kind. Each of `servers` is a port on loopback, or is written out. */
export async function startProxy(site, servers, ...options) {
  const port = await freePort();
  const list = servers.map((each) => (typeof each === 'number' ? `127.0.0.1:${each}` : each));
  const args = [`--listen=127.0.0.1:${port}`, `--server=${list}`, '--no-daemon', `--pidfile=${site.path('proxy.pid')}`];
  const child = site.spawn('xymonproxy', ...args, ...options);
  await listening(port);
  return Object.assign(child, { port, say: (message, from?) => sendTo(site, port, message, from) });
}

/** Writes FILE.pem and FILE.key in the home, signed by `ca` unless that is empty. */
export function certify(site, file, { name = file, ca = 'ca', altNames = '' } = {}) {
  const options = [
    `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${file}.key -out ${file}.pem`,
    ca && `-CA ${ca}.pem -CAkey ${ca}.key -addext basicConstraints=CA:FALSE`,
    altNames && `-addext subjectAltName=${altNames}`,
  ];
  execFileSync('openssl', options.filter(Boolean).join(' ').split(' '), { cwd: site.home, stdio: 'pipe' });
}

export const showing = (file) => ['--tls-ca=ca.pem', `--tls-cert=${file}.pem`, `--tls-key=${file}.key`];

/** Starts the site's daemon with a TLS listener, and returns the port of that. */
export async function startTlsDaemon(site, ...options) {
  const port = await freePort();
  certify(site, 'ca', { ca: '' });
  certify(site, 'server', { altNames: 'IP:127.0.0.1' });
  await site.startDaemon(`--tls-listen=127.0.0.1:${port}`, ...showing('server'), ...options);
  return port;
}
