// Runs the server, and rebuilds and restarts it when its source changes. A failed build leaves it running.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

process.chdir(join(import.meta.dirname, '..'));

const SETTLE_MS = 200;
let server;
let settling;
let work = Promise.resolve();

function node(...args) {
  const child = spawn(process.execPath, args, { stdio: 'inherit' });
  return { child, ended: once(child, 'exit').then(([code]) => code) };
}

async function stopServer() {
  server?.child.kill();
  await server?.ended;
}

async function rebuild() {
  if ((await node('scripts/setup.js').ended) !== 0) return;
  await stopServer();
  server = node('bin/bigboard.js', 'start', ...process.argv.slice(2));
}

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => (work = work.then(stopServer).then(() => process.exit())));
}

await (work = work.then(rebuild));
// On a fresh clone, the first build is what installs chokidar.
const { watch } = await import('chokidar');
watch(JSON.parse(readFileSync('tsconfig.json', 'utf8')).include, { ignoreInitial: true }).on('all', () => {
  clearTimeout(settling);
  settling = setTimeout(() => (work = work.then(rebuild)), SETTLE_MS);
});
