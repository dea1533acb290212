import { once } from 'node:events';
import { chmodSync, chownSync, lstatSync, mkdirSync, unlinkSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { dirname, resolve } from 'node:path';
import { setting } from '../../../lib/config/settings.js';
import { findGroup } from '../accounts.js';
import { errorCode, errorText, UserError } from '../../../lib/process/errors.js';
import { unixSocketPath } from '../../../lib/process/unix-socket.js';
import type { Section } from '../config/section.js';
import type { Bus, Globals, Start } from '../plugin.js';
import { converse } from './conversation.js';

const MOST_CONNECTIONS = 256;
/** The system would cut a longer one. */
const LONGEST_PATH = 107;

async function isLive(path: string): Promise<boolean> {
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return true;
  } catch (error) {
    if (errorCode(error) === 'ECONNREFUSED') return false;
    throw error;
  } finally {
    probe.destroy();
  }
}

async function makeWay(path: string, deletesFile: boolean): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (found.isSocket() && (await isLive(path))) throw new Error('another program is listening there');
  if (!found.isSocket() && !deletesFile) throw new Error('a file is in the way, which DeleteSocket true would remove');
  unlinkSync(path);
}

/** The socket works for its owner even so, and the default group need not exist. */
async function giveToGroup(path: string, name: string | undefined, bus: Bus): Promise<void> {
  try {
    chownSync(path, -1, await findGroup(name ?? 'collectd'));
  } catch (error) {
    if (name) bus.trouble('sockets did not get their SocketGroup', `${path}, group ${name}: ${errorText(error)}`);
  }
}

function readPath(option: Section | undefined, { baseDir }: Globals): string | undefined {
  const name = option?.decodedText();
  const path = name && resolve(baseDir, name);
  if (path && Buffer.byteLength(path) > LONGEST_PATH)
    option?.complain(`a socket's path has ${LONGEST_PATH} bytes at most`);
  return path;
}

function readMode(option: Section | undefined): number | undefined {
  const text = option?.text();
  if (text === undefined) return undefined;
  return /^0?[0-7]{1,4}$/.test(text) ? parseInt(text, 8) : option?.refuse('octal permissions like "0770"');
}

export default function readUnixsock(section: Section, globals: Globals): Start {
  const namedPath = readPath(section.option('SocketFile'), globals);
  const group = section.option('SocketGroup')?.decodedText();
  const mode = readMode(section.option('SocketPerms')) ?? 0o770;
  const deletesFile = section.option('DeleteSocket')?.flag() ?? false;

  return async (bus) => {
    const path = namedPath || unixSocketPath(setting('XYMONTMP'), 'collectd.sock');
    const clients = new Set<Socket>();
    const server: Server = createServer({ allowHalfOpen: true }, (socket) => {
      clients.add(socket.on('close', () => clients.delete(socket)));
      converse(socket, { bus, globals });
    });
    server.maxConnections = MOST_CONNECTIONS;
    server.on('drop', () => bus.trouble('clients of the socket were turned away', `${MOST_CONNECTIONS} are connected`));
    const close = async (): Promise<void> => {
      for (const socket of clients) socket.destroy();
      await once(server.close(), 'close');
    };
    try {
      if (Buffer.byteLength(path) > LONGEST_PATH) throw new Error('the path is too long for a socket');
      await makeWay(path, deletesFile);
      await once(server.listen(path), 'listening');
      chmodSync(path, mode);
    } catch (error) {
      await close();
      throw new UserError(`cannot listen on ${path}: ${errorText(error)}`);
    }
    server.on('error', (error) => bus.trouble('clients of the socket were turned away', error.message));
    await giveToGroup(path, group, bus);
    return { close, figures: () => ({ 'Clients of the socket': clients.size }) };
  };
}
