import { createHash } from 'node:crypto';
import { lstatSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UserError } from './errors.js';

const LONGEST_SOCKET_PATH = 100;

/** In `folder`, unless that path is too long for a Unix socket. */
export function unixSocketPath(folder: string, name: string): string {
  const path = resolve(folder, name);
  if (Buffer.byteLength(path) <= LONGEST_SOCKET_PATH) return path;
  const shorter = `/tmp/bigboard-${createHash('sha256').update(path).digest('hex').slice(0, 16)}`;
  mkdirSync(shorter, { recursive: true, mode: 0o700 });
  if (lstatSync(shorter).uid !== process.getuid?.()) {
    throw new UserError(`${shorter} belongs to another user; set XYMONTMP to a shorter path`);
  }
  return join(shorter, name);
}
