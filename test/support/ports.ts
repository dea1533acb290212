import { once } from 'node:events';
import net from 'node:net';

/** Above the last port that browsers and `fetch` refuse, and below those that the system hands to clients. */
const FIRST_PORT = 10_100;
const RANGES = 200;
const RANGE_SIZE = 100;

async function tryListening(port) {
  const server = net.createServer().listen(port, '127.0.0.1');
  return (await once(server, 'listening').catch(() => false)) && server;
}

/**
 * A program binds its port a while after it was found free, so no two processes may draw from one range. The owner of a
 * range holds its first port until it ends.
 */
async function claimRange() {
  for (let tried = 0; tried < RANGES; tried++) {
    const first = FIRST_PORT + ((process.pid + tried) % RANGES) * RANGE_SIZE;
    const claim = await tryListening(first);
    if (!claim) continue;
    claim.unref();
    return first;
  }
  throw new Error('every range of ports is taken');
}

let range;
let portsTaken = 0;

export async function freePort() {
  const port = (await (range ??= claimRange())) + 1 + (portsTaken++ % (RANGE_SIZE - 1));
  const server = await tryListening(port);
  if (!server) return freePort();
  await once(server.close(), 'close');
  return port;
}
