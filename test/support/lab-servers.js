// Servers for the network tests. It runs in a network and mount namespace of its own, where every port is free.
import { execFileSync, spawn } from 'node:child_process';
import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { SMTPServer } from 'smtp-server';

const folder = process.cwd();
const run = (line) => execFileSync('/bin/sh', ['-c', line], { stdio: ['ignore', 'ignore', 'pipe'] });
const children = [];
const start = (line) => children.push(spawn('/bin/sh', ['-c', `exec ${line}`], { stdio: 'ignore' }));
process.stdin.resume().on('end', () => {
  for (const child of children) child.kill('SIGKILL');
  process.exit();
});

fs.writeFileSync('resolv.conf', 'nameserver 127.0.0.1\noptions timeout:1 attempts:1\n');
run('ip link set lo up && mount -t tmpfs none /run && mount --bind resolv.conf /etc/resolv.conf');

function certificate(name, days, more = '-newkey rsa:2048') {
  const subject = `-subj /O=Example/CN=${name}.test -addext subjectAltName=DNS:${name}.test`;
  run(`openssl req -x509 -nodes -keyout ${name}.key -out ${name}.crt -days ${days} ${subject} ${more}`);
  return { key: fs.readFileSync(`${name}.key`), cert: fs.readFileSync(`${name}.crt`) };
}
const [www, shop, mail, client] = [
  ['www', 365],
  ['shop', 3],
  ['mail', 20],
  ['client', 30],
].map((each) => certificate(...each));
run('openssl rsa -in client.key -aes128 -passout pass:phrase | cat client.crt - >client.pem');

const quiet = (handler) => (socket) => handler(socket.on('error', () => undefined));
const says = (greeting) => quiet((socket) => socket.on('data', () => socket.end()).write(greeting, 'latin1'));
const withStartTls = (greeting, reply) =>
  quiet((socket) => {
    socket.write(greeting);
    socket.once('data', (line) => {
      if (!/STARTTLS|STLS/.test(line)) return socket.end();
      socket.write(reply(String(line).split(' ')[0]));
      new tls.TLSSocket(socket, { isServer: true, ...mail }).on('error', () => undefined).resume();
    });
  });

/** Pauses before its greeting, and refuses a client that speaks early or gives two commands at once. */
const strictSmtp = quiet(async (socket) => {
  let hasGreeted = false;
  socket.on('data', (lines) => {
    if (!hasGreeted || /\n./.test(lines)) fs.writeFileSync('rudeness', lines);
    if (/^quit/i.test(lines)) socket.end('221 Bye\r\n');
    else socket.write('250-mail.test\r\n250 HELP\r\n');
  });
  await sleep(300);
  hasGreeted = true;
  socket.write('220 mail.test\r\n');
});

function flood(socket, first) {
  const more = () => {
    while (socket.writable && socket.write('x'.repeat(65_536)));
  };
  socket.on('drain', more).write(first);
  more();
}
function drip(socket, first) {
  const timer = setInterval(() => socket.write('x'), 100);
  socket.on('close', () => clearInterval(timer)).write(first);
}

const PAGE = '<html><head><title>Shop</title></head><body class="a">All is <b>well</b></body></html>\n';
async function site(request, response) {
  const body = Buffer.concat(await request.toArray()).toString('latin1');
  const path = request.url.replace(/^http:\/\/[^/]+/, '');
  const answer = (code, type, text) => response.writeHead(code, { 'Content-Type': type, Date: 'today' }).end(text);
  if (/^\/\d{3}$/.test(path)) answer(Number(path.slice(1)), 'text/plain', 'As asked');
  else if (path === '/empty') answer(200, 'text/plain', '');
  else if (path === '/flood') flood(request.socket, 'HTTP/1.1 200 OK\r\n\r\n');
  else if (path === '/drip') drip(request.socket, 'HTTP/1.1 200 OK\r\n\r\n');
  else if (path === '/slow') setTimeout(answer, 1000, 200, 'text/plain', 'At last');
  else if (path === '/hangup') request.socket.end();
  else if (path === '/cut') request.socket.end('HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nAll');
  else if (path === '/sloppy') request.socket.end('HTTP/1.0 200 OK\nBad Header : x\n\nAll is well');
  else if (path === '/server-status?auto') answer(200, 'text/plain', 'Total Accesses: 7\nBusyWorkers: 2\n');
  else if (path === '/private')
    answer(request.headers.authorization === `Basic ${btoa('ops:s3cret@')}` ? 200 : 401, 'text/plain', 'x');
  else if (path.startsWith('/echo')) {
    const head = request.rawHeaders.map((word, index) => (index % 2 ? `${word}\n` : `${word}: `)).join('');
    const peer = `${request.socket.remoteAddress} ${request.socket.servername} ${request.socket.getPeerCertificate?.().subject?.CN} ${request.socket.getProtocol?.()}`;
    answer(
      200,
      'text/plain',
      `${request.method} ${request.url} HTTP/${request.httpVersion}\n${head}\n${body}\nFrom ${peer}\n`,
    );
  } else if (path !== '/silent') answer(200, 'text/html; charset=utf-8', PAGE);
}

const proxy = http.createServer(site).on('connect', (request, socket) => {
  if (request.url !== 'far.test:443') return socket.end('HTTP/1.1 403 No\r\n\r\n');
  socket.on('error', () => undefined).write('HTTP/1.1 200 Connected\r\n\r\n');
  socket.pipe(net.connect(443, '127.0.0.1').on('error', () => undefined)).pipe(socket);
});
const byName = (name, done) => done(null, tls.createSecureContext(name === 'shop.test' ? shop : www));
const servers = {
  21: net.createServer(says('220 Ready\r\n')),
  22: net.createServer(says('SSH-2.0-Lab\r\n')),
  23: net.createServer(
    quiet((socket) => socket.once('data', () => socket.end('login: ')).write('\xff\xfd\x18', 'latin1')),
  ),
  25: new SMTPServer({ ...mail, name: 'mail.test', disableReverseLookup: true }).on('error', () => undefined).server,
  80: http.createServer(site),
  110: net.createServer(withStartTls('+OK Ready\r\n', () => '+OK Go on\r\n')),
  143: net.createServer(withStartTls('* OK Ready\r\n', (tag) => `${tag} OK Go on\r\n`)),
  443: https.createServer(
    { ...www, SNICallback: byName, requestCert: true, rejectUnauthorized: false, ca: client.cert },
    site,
  ),
  465: tls.createServer(mail, strictSmtp),
  587: net.createServer(strictSmtp),
  993: tls.createServer(
    mail,
    quiet((socket) => setTimeout(says('* OK ready\r\n'), 100, socket)),
  ),
  995: tls.createServer({ ...mail, maxVersion: 'TLSv1.2' }, says('+OK Ready\r\n')),
  2001: net.createServer(says('421 Busy \x01\r\n')),
  2002: net.createServer(quiet((socket) => socket.resume())),
  2003: net.createServer(quiet((socket) => flood(socket, '220 '))),
  2004: net.createServer(quiet((socket) => drip(socket, ''))),
  2005: net.createServer(quiet((socket) => socket.resume().end())),
  3128: proxy,
  4430: https.createServer({ ...www, minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: 'ALL:@SECLEVEL=0' }, site),
  2006: net.createServer(
    quiet((socket) => socket.on('data', (line) => socket.write(`${socket.remoteAddress} said ${line}`))),
  ),
};
await Promise.all(
  Object.entries(servers).map(([port, server]) => once(server.listen(Number(port), '::'), 'listening')),
);

dgram.createSocket('udp4').bind(2053);

fs.mkdirSync('directory');
fs.writeFileSync(
  'slapd.conf',
  `include /etc/ldap/schema/core.schema
modulepath /usr/lib/ldap
moduleload back_mdb
TLSCertificateFile ${folder}/mail.crt
TLSCertificateKeyFile ${folder}/mail.key
database mdb
suffix o=lab
rootdn cn=ops,o=lab
rootpw s3cret
directory ${folder}/directory
`,
);
run(`printf 'dn: o=lab\\nobjectClass: organization\\no: lab\\nl: Here\\nl: There\\n' | slapadd -f slapd.conf`);
start('slapd -d 0 -f slapd.conf -h "ldap:/// ldaps:///"');
const records = ['www', 'shop', 'mail', 'ns'].map((name) => `--host-record=${name}.test,127.0.0.1`).join(' ');
const texts = [1, 2, 3, 4, 5, 6].map((number) => `--txt-record=long.test,${String(number).repeat(250)}`).join(' ');
start(
  `dnsmasq -d -C /dev/null -R -h --local=/test/ --server=/dead.test/127.0.0.1#2053 --dns-forward-max=5000 ${records} --host-record=six.test,::1 --mx-host=test,mail.test,10 --cname=alias.test,www.test --srv-host=_ldap._tcp.test,ns.test,389 --txt-record=test,hello ${texts}`,
);
start(`chronyd -d -x -u root 'local stratum 3' allow 'cmdport 0' 'pidfile ${folder}/chrony.pid'`);
start('rpcbind -f');
for (const port of [53, 111, 123, 389]) {
  while (!execFileSync('ss', ['-Hlntu', `sport = ${port}`]).length) await sleep(20);
}
console.log('ready');
