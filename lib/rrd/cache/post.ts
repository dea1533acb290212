import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { namesIn } from '../../files/folders.js';
import type { Shard } from '../../hosts/shard.js';
import { errorCode, errorText } from '../../process/errors.js';
import { log } from '../../process/log.js';
import { type Bytes, words } from '../../protocol/bytes.js';
import { COLLECTD_WRITER } from '../collectd-folder.js';
import { askWriter, writersFolder, writerSocket } from '../writers.js';

const LONGEST_REQUEST = 1024 * 1024;

/** A writer's place: its journal's folder, and the socket that shows it to be taken. */
export interface Post {
  readonly folder: string;
  close(): void;
}

/** The part of a post's name that says which RRD folder it is for. */
export const rootTag = (root: string): string => createHash('sha256').update(resolve(root)).digest('hex').slice(0, 6);

/** Follows the channel in a post's name. The only shard has none. */
export const shardTag = (shard: Shard | undefined): string =>
  shard && shard.count > 1 ? `.${shard.number}of${shard.count}` : '';

export interface PostName {
  readonly name: string;
  readonly channel: string;
  readonly shard: Shard;
  readonly tag: string;
}

export function parsePostName(name: string): PostName | undefined {
  const [, channel, number = 1, count = 1, tag = ''] =
    /^([a-z]+)(?:\.(\d+)of(\d+))?-([\da-f]{6})-\d+$/.exec(name) ?? [];
  return channel ? { name, channel, shard: { number: Number(number), count: Number(count) }, tag } : undefined;
}

/** Those that this home's xymond_rrd workers have or had for a folder. */
export const postsFor = (root: string): PostName[] =>
  namesIn(writersFolder())
    .flatMap((name) => parsePostName(name) ?? [])
    .filter(({ channel, tag }) => tag === rootTag(root) && channel !== COLLECTD_WRITER);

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

/** Nothing, if another has it. */
export async function takePostNamed(name: string, flush: (host: Bytes) => void): Promise<Post | undefined> {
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
  const folder = join(writersFolder(), name);
  mkdirSync(folder, { recursive: true });
  return (await listen(server, name)) ? { folder, close: () => server.close() } : undefined;
}

/** The same channel, shard and RRD folder lead to the same post, so that a restart finds its own journal. */
export async function takePost(channel: string, root: string, flush: (host: Bytes) => void): Promise<Post> {
  const family = `${channel}-${rootTag(root)}`;
  try {
    for (let number = 1; ; number++) {
      const post = await takePostNamed(`${family}-${number}`, flush);
      if (post) return post;
    }
  } catch (error) {
    const folder = join(mkdtempSync(join(tmpdir(), 'bigboard-rrd-')), family);
    log.warn(`cannot keep a journal in ${writersFolder()}, so a crash can lose samples: ${errorText(error)}`);
    mkdirSync(folder);
    return { folder, close: () => rmSync(dirname(folder), { recursive: true }) };
  }
}
