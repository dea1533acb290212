import { mkdirSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { moveFile, namesIn } from '../../lib/files/folders.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { type Color, parseColor } from '../../lib/protocol/colors.js';
import { isSafeName, withCommas } from '../../lib/protocol/names.js';
import type { ChannelMessage } from '../transport/message.js';
import { type Order, orderIn, statusText } from '../transport/orders.js';
import type { Worker } from '../transport/worker.js';

export const ROLES = ['status', 'data', 'notes', 'enadis'] as const;

export interface FilestoreOptions {
  readonly role: (typeof ROLES)[number];
  readonly folder: string;
  /** In lower case. */
  readonly only: readonly string[] | undefined;
  readonly html?: {
    readonly folder: string;
    readonly extension: string;
    readonly render: (host: Bytes, column: Bytes, color: Color, text: Bytes) => string;
  };
}

function pathIn(folder: string, name: Bytes): string {
  if (!isSafeName(name) || name.startsWith('.'))
    throw new Error(`${JSON.stringify(name)} cannot be the name of a file`);
  return join(folder, decodeText(name));
}

/** Scripts must never read half a file. Big Brother keeps an end time in the time of the file. */
function replace(folder: string, name: Bytes, content: Buffer, endSec?: number): void {
  const [path, draft] = [pathIn(folder, name), join(folder, `.draft-${process.pid}`)];
  writeFileSync(draft, content);
  if (endSec) utimesSync(draft, endSec, endSec);
  renameSync(draft, path);
}

function age(seconds: number): string {
  const [days, hours, minutes] = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  return `${days ? `${days} days, ` : ''}${hours ?? 0} hours, ${minutes ?? 0} minutes`;
}

/** For files named HOST.COLUMN and a suffix. `spell` gives the host as those names have it. */
function follow({ host, column, newName }: Order, folder: string, spell: (host: Bytes) => Bytes, suffix = ''): void {
  const prefix = decodeText(`${spell(host)}.`);
  for (const name of namesIn(folder).filter((each) => each.startsWith(prefix) && each.endsWith(suffix))) {
    const own = name.slice(prefix.length, name.length - suffix.length);
    // Pages spell hosts with dots, so there a.b.cpu is no column of the host a.
    if (column === undefined ? suffix && own.includes('.') : own !== column) continue;
    if (newName === undefined) rmSync(join(folder, name));
    else
      moveFile(
        join(folder, name),
        pathIn(folder, (column === undefined ? `${spell(newName)}.${own}` : `${spell(host)}.${newName}`) + suffix),
      );
  }
}

/** Keeps one kind of message in files, as Big Brother did. */
export class FilestoreWorker implements Worker {
  readonly columns: readonly string[] | undefined;

  constructor(private readonly options: FilestoreOptions) {
    this.columns = options.only;
    for (const folder of [options.folder, options.html?.folder]) if (folder) mkdirSync(folder, { recursive: true });
  }

  handle(message: ChannelMessage): void {
    const { role, folder, only } = this.options;
    const { marker, fields, body } = message;
    const order = orderIn(message);
    if (order) return this.follow(order);
    if (marker !== role) return;
    const [host = '', column = '', ...rest] = fields.slice(role === 'status' || role === 'data' ? 4 : 3);
    const name = `${withCommas(host)}.${column}`;
    if (role === 'notes' || role === 'data') {
      const text = body.replace(/^[^ \t\n]+[ \t]+[^ \t\n]+[ \t]*\n?/, '');
      replace(folder, role === 'notes' ? host : name, Buffer.from(text, 'latin1'));
    } else if (role === 'status') {
      if (only?.includes(column.toLowerCase()) !== false) this.storeStatus(message, host, column, name);
    } else if (Number(rest[0]) > 0) replace(folder, name, Buffer.alloc(0), Number(rest[0]));
    else rmSync(pathIn(folder, name), { force: true });
  }

  commit(): void {
    // Nothing is held back.
  }

  close(): void {
    // Nothing is open.
  }

  private storeStatus({ fields, body }: ChannelMessage, host: Bytes, column: Bytes, name: Bytes): void {
    const { folder, html } = this.options;
    const [, time, sender = '', , , , validUntil, color = '', , , changedAt] = fields;
    const unchanged = age(Math.max(0, Number(time) - Number(changedAt)));
    const text = `${statusText(body)}\n\nMessage received from ${sender}\nStatus unchanged in ${unchanged}\n`;
    replace(folder, name, Buffer.from(text, 'latin1'), Number(validUntil));
    if (html)
      replace(
        html.folder,
        `${host}.${column}${html.extension}`,
        Buffer.from(html.render(host, column, parseColor(color) ?? 'clear', text)),
      );
  }

  private follow(order: Order): void {
    const { role, folder, html } = this.options;
    if (html) follow(order, html.folder, (host) => host, html.extension);
    if (role !== 'notes') return follow(order, folder, withCommas);
    if (order.column !== undefined || !namesIn(folder).includes(decodeText(order.host))) return;
    if (order.newName === undefined) rmSync(pathIn(folder, order.host));
    else moveFile(pathIn(folder, order.host), pathIn(folder, order.newName));
  }
}
