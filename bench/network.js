// Times xymonnet, and Debian's if it is installed, on 5,000 TCP, 2,000 HTTP and 500 TLS tests on loopback.
// Usage: npm run bench -- network [--runs=3]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { parseArgs } from 'node:util';
import { BIGBOARD, newHome } from './support/site.js';

const XYMONNET = '/usr/lib/xymon/server/bin/xymonnet';
const [TIMEOUT_SEC, CONCURRENCY] = [5, 256];
const runs = Number(parseArgs({ options: { runs: { type: 'string', default: '3' } } }).values.runs);
if (!(runs > 0)) throw new Error('--runs takes a number above 0');
const home = newHome();
const inHome = (name) => path.join(home, name);

async function listening(server) {
  await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }).unref(), 'listening');
  return server.address().port;
}

function answering(greeting, reply) {
  return (socket) => {
    socket.on('error', () => undefined).once('data', () => socket.end(reply));
    if (greeting) socket.write(greeting);
  };
}

async function timed(program, args) {
  const env = {
    PATH: process.env.PATH,
    XYMONHOME: home,
    XYMONTMP: inHome('tmp'),
    HOSTSCFG: `!${inHome('etc/hosts.cfg')}`,
  };
  const options = [
    '--no-update',
    '--noping',
    '--dns=ip',
    '--checkresponse',
    `--timeout=${TIMEOUT_SEC}`,
    `--concurrency=${CONCURRENCY}`,
  ];
  const output = fs.openSync(inHome('output'), 'w');
  const startMs = performance.now();
  await once(spawn(program, [...args, ...options], { env, stdio: ['ignore', output, 'inherit'] }), 'exit');
  const seconds = (performance.now() - startMs) / 1000;
  fs.closeSync(output);
  const green = fs.readFileSync(inHome('output'), 'latin1').match(/\.(?:ftp|http|pop3s) green/g)?.length ?? 0;
  return { seconds, green };
}

for (const folder of ['etc', 'tmp']) fs.mkdirSync(inHome(folder));
execFileSync('openssl', 'req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -days 99 -subj /CN=bench'.split(' '), {
  cwd: home,
  stdio: 'ignore',
});
const [key, cert] = ['key', 'cert'].map((name) => fs.readFileSync(inHome(name)));
const page = `HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 2000\r\n\r\n${'x'.repeat(2000)}`;
const kinds = [
  [5000, (port) => `ftp:${port}`, await listening(net.createServer(answering('220 Ready\r\n', '221 Bye\r\n')))],
  [2000, (port) => `http://127.0.0.1:${port}/`, await listening(net.createServer(answering('', page)))],
  // Xymon misses a greeting under TLS 1.3.
  [
    500,
    (port) => `pop3s:${port}`,
    await listening(tls.createServer({ key, cert, maxVersion: 'TLSv1.2' }, answering('+OK Ready\r\n', '+OK Bye\r\n'))),
  ],
];
const silent = await listening(net.createServer((socket) => socket.on('error', () => undefined).resume()));
const service = (name, reply, options) =>
  `[${name}]\nport 1\nsend "quit\\r\\n"\nexpect "${reply}"\noptions ${options}\n`;
fs.writeFileSync(inHome('etc/protocols.cfg'), service('ftp', '220', 'banner') + service('pop3s', '+OK', 'banner,ssl'));

const programs = {
  Bigboard: [process.execPath, [BIGBOARD, 'xymonnet']],
  ...(fs.existsSync(XYMONNET) && { Xymon: [XYMONNET, []] }),
};
for (const [title, isSilent] of [
  ['All answer', () => false],
  ['One in ten is silent', (index) => index % 10 === 0],
]) {
  const tags = kinds.flatMap(([count, tag, port]) =>
    Array.from({ length: count }, (_, index) => tag(isSilent(index) ? silent : port)),
  );
  fs.writeFileSync(inHome('etc/hosts.cfg'), tags.map((tag, index) => `127.0.0.1 host${index} # ${tag}\n`).join(''));
  const forcedSec = Math.ceil(tags.filter((tag) => tag.includes(`:${silent}`)).length / CONCURRENCY) * TIMEOUT_SEC;
  console.log(`${title} (the timeout and the concurrency force ${forcedSec} s)`);
  for (const [name, command] of Object.entries(programs)) {
    const results = [];
    for (let run = 0; run < runs; run++) results.push(await timed(...command));
    console.log(
      `  ${name.padEnd(9)} ${results.map(({ seconds, green }) => `${seconds.toFixed(2)} s (${green} green)`).join(', ')}`,
    );
  }
}
fs.rmSync(home, { recursive: true });
