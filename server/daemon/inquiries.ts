// What `status` and `backup` ask the daemon, on a Unix socket for its own user and group: one word, and JSON back.
import { chmodSync, lstatSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import type { ReaderState, Transport } from '../../channels/transport/transport.js';
import { setting } from '../../lib/config/settings.js';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { unixSocketPath } from '../../lib/process/unix-socket.js';
import type { Keeper } from './storage/keeper.js';

const SOCKET = 'xymond.ask';
const CATCH_UP_MS = 10_000;
const IDLE_MS = 300_000;
const MOST_CONNECTIONS = 16;

interface Answers {
  readers: ReaderState[];
  /** All that came before is on disk, except what waits for the readers that are `behind`. */
  save: { isSaved: boolean; behind: string[] };
}

async function save(transport: Transport, keeper: Keeper | undefined): Promise<Answers['save']> {
  // Client reports come back as statuses, which then go to the other workers.
  await transport.catchUp(CATCH_UP_MS);
  const isSaved = (await keeper?.checkpoint()) ?? false;
  return { isSaved, behind: await transport.catchUp(CATCH_UP_MS) };
}

export function answerInquiries(transport: Transport, keeper: Keeper | undefined): void {
  const warn = (error: unknown): void => log.warn(`status and backup cannot ask the daemon: ${errorText(error)}`);
  const server = createServer((socket) => {
    socket.on('error', () => undefined).setTimeout(IDLE_MS, () => socket.destroy());
    socket.once('data', (word) => {
      const reply = (answer: Answers[keyof Answers]): void => void socket.end(JSON.stringify(answer));
      if (word.toString() === 'readers') reply(transport.readers());
      else if (word.toString() === 'save') void save(transport, keeper).then(reply);
      else socket.destroy();
    });
  });
  server.maxConnections = MOST_CONNECTIONS;
  try {
    const [name, path] = [resolve(setting('XYMONTMP'), SOCKET), unixSocketPath(setting('XYMONTMP'), SOCKET)];
    for (const stale of [name, path]) rmSync(stale, { force: true });
    // Through the link, root finds a socket that had to go elsewhere for its length.
    if (path !== name) symlinkSync(path, name);
    server.on('error', warn).listen(path).unref();
    chmodSync(path, 0o660);
  } catch (error) {
    warn(error);
  }
}

/** Resolves with nothing if no daemon runs, and rejects if one does not answer. */
export async function askDaemon<Word extends keyof Answers>(
  word: Word,
  patienceMs: number,
): Promise<Answers[Word] | undefined> {
  try {
    const name = resolve(setting('XYMONTMP'), SOCKET);
    const socket = connect({ path: lstatSync(name).isSymbolicLink() ? readlinkSync(name) : name, timeout: patienceMs });
    socket.on('timeout', () => socket.destroy(new Error(`no answer in ${patienceMs / 1000} s`))).write(word);
    return JSON.parse(await text(socket)) as Answers[Word];
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}
