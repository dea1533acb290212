// Each running xymond_rrd or collectd receiver has a folder for its journal, and a socket on which it can be asked to write out a host.
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setting } from '../config/settings.js';
import { unixSocketPath } from '../process/unix-socket.js';
import type { Bytes } from '../protocol/bytes.js';

const PATIENCE_MS = 3000;

export const writersFolder = (): string => join(setting('XYMONTMP'), 'rrd');
export const writerSocket = (writer: string): string => unixSocketPath(join(writersFolder(), writer), 'ask');

/** Resolves with whether the writer is running. It hangs up when it has written the hosts. */
export function askWriter(writer: string, hosts: readonly Bytes[]): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ path: writerSocket(writer), timeout: PATIENCE_MS });
    socket.on('error', () => resolve(false)).on('close', () => resolve(true));
    socket.on('timeout', () => socket.destroy());
    socket.resume().write(`${hosts.join(' ')}\n`, 'latin1');
  });
}

/** Has the samples of these hosts written to their files, by the writers whose names have this start. */
export async function flushHosts(hosts: readonly Bytes[], start = ''): Promise<void> {
  let writers: string[];
  try {
    writers = readdirSync(writersFolder()).filter((name) => !name.startsWith('.') && name.startsWith(start));
  } catch {
    return;
  }
  await Promise.all(writers.map((writer) => askWriter(writer, hosts)));
}
