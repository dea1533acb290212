import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { errorCode, errorText } from '../../process/errors.js';
import { log } from '../../process/log.js';
import { type Bytes, words } from '../../protocol/bytes.js';
import { askWriter, writersFolder, writerSocket } from '../writers.js';

const LONGEST_REQUEST = 1024 * 1024;

/** A writer's place: its journal's folder, and the socket that shows it to be taken. */
export interface Post {
  readonly folder: string;
  close(): void;
}

/** The part of a post's name that says which RRD folder it is for. */
export const rootTag = (root: string): string => createHash('sha256').update(resolve(root)).digest('hex').slice(0, 6);

async function listen(server: Server, writer: string): Promise<boolean> {
  const path = writerSocket(writer);
  for (const isLastTry of [false, true]) {
    try {
      await once(server.listen(path), 'listening');
      return true;
    } catch (error) {
      if (errorCode(error) !== 'EADDRINUSE') throw error;
      if (isLastTry || (await askWriter(writer, []))) break;
      // Left by a writer that was killed.
      rmSync(path, { force: true });
    }
  }
  return false;
}

/** The same channel and RRD folder lead to the same post, so that a restart finds its own journal. */
export async function takePost(channel: string, root: string, flush: (host: Bytes) => void): Promise<Post> {
  const server = createServer((socket) => {
    let request = '';
    socket.on('error', () => undefined).setEncoding('latin1');
    socket.on('data', (chunk: Bytes) => {
      request += chunk;
      if (!request.endsWith('\n') && request.length < LONGEST_REQUEST) return;
      words(request).forEach(flush);
      socket.destroy();
    });
  });
  const family = `${channel}-${rootTag(root)}`;
  try {
    for (let number = 1; ; number++) {
      const folder = join(writersFolder(), `${family}-${number}`);
      mkdirSync(folder, { recursive: true });
      if (await listen(server, `${family}-${number}`)) return { folder, close: () => server.close() };
    }
  } catch (error) {
    const folder = join(mkdtempSync(join(tmpdir(), 'bigboard-rrd-')), family);
    log.warn(`cannot keep a journal in ${writersFolder()}, so a crash can lose samples: ${errorText(error)}`);
    mkdirSync(folder);
    return { folder, close: () => rmSync(dirname(folder), { recursive: true }) };
  }
}
