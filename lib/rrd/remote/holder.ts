// A worker's side of the requests: it hands out its hosts' files, and takes in parcels.
import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  utimesSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { deflateRaw } from 'node:zlib';
import type { Msg } from '@nats-io/transport-node';
import { syncPath } from '../../files/replace.js';
import { type Shard, shardOf } from '../../hosts/shard.js';
import type { Nats } from '../../nats/connection.js';
import { errorText } from '../../process/errors.js';
import { warnThrottled } from '../../process/throttled-log.js';
import { decodeText } from '../../protocol/bytes.js';
import { fileNamesIn, listFiles, newestSecOf } from '../listing.js';
import { newToken, parcelFolder, transitFolder } from '../moving/parcels.js';
import { flushHosts } from '../writers.js';
import { digestOf } from './sender.js';
import { asFile, asHost, asSize, asNumber, asWord, decode, encode, type Packet, pieceBytes } from './wire.js';

const MOST_AT_ONCE = 1000;
/** The most that a listed file takes as JSON. */
const ENTRY_BYTES = 1750;

type Fields = Packet['fields'];

export class Holder {
  private readonly address = newToken();
  private inProgress = 0;

  constructor(
    private readonly nats: Nats,
    private readonly root: string,
    private readonly shard: Shard,
    /** Nothing, if the worker has none. */
    private readonly group: string | undefined,
    private readonly noteRefusal: (message: string) => void,
  ) {
    const callback = (error: Error | null, message: Msg): void => void (error ?? this.serve(message));
    nats.onConnection((core) => {
      core.subscribe(nats.subject('rrd', 'all'), { callback });
      core.subscribe(nats.subject('rrd', 'at', this.address), { callback });
    });
  }

  private async serve(message: Msg): Promise<void> {
    if (this.inProgress >= MOST_AT_ONCE) return this.noteRefusal(`more than ${MOST_AT_ONCE} came at once`);
    this.inProgress++;
    let answer;
    try {
      answer = await this.answer(decode(message));
    } catch (error) {
      warnThrottled('rrd-request', `cannot answer a request over NATS: ${errorText(error)}`);
      answer = { fields: { error: `${this.nats.node}: ${errorText(error)}` } };
    }
    this.inProgress--;
    try {
      if (answer) message.respond(encode(answer));
    } catch {
      // The connection has closed, and who asked will notice.
    }
  }

  private answer({ fields, bytes }: Required<Packet>): Packet | undefined | Promise<Packet | undefined> {
    switch (fields.verb) {
      case 'find':
        return this.find(fields);
      case 'list':
        return this.list(fields);
      case 'read':
        return this.read(fields);
      case 'shard':
        return this.introduce(fields);
      case 'put':
        return this.put(fields, bytes);
      case 'seal':
        return this.seal(fields);
      default:
        throw new Error('expected a known verb');
    }
  }

  private folderOf({ host }: Fields): string {
    return join(this.root, decodeText(asHost(host)));
  }

  private draftOf({ token }: Fields): string {
    return join(transitFolder(this.root), `draft-${asWord(token)}`);
  }

  private async find(fields: Fields): Promise<Packet | undefined> {
    const host = asHost(fields.host);
    if (shardOf(host, this.shard.count) !== this.shard.number) return undefined;
    await flushHosts([host]);
    const newestSec = newestSecOf(listFiles(this.folderOf(fields)));
    return { fields: { address: this.address, node: this.nats.node, newestSec } };
  }

  private list(fields: Fields): Packet {
    const [folder, after] = [this.folderOf(fields), fields.after === undefined ? '' : asFile(fields.after)];
    const names = fileNamesIn(folder).filter((name) => name > after);
    const page = names.slice(0, Math.ceil(pieceBytes(this.nats) / ENTRY_BYTES));
    return { fields: { files: listFiles(folder, page), after: page.length < names.length ? page.at(-1) : undefined } };
  }

  private async read(fields: Fields): Promise<Packet> {
    const descriptor = openSync(join(this.folderOf(fields), asFile(fields.file)), constants.O_NONBLOCK);
    try {
      const offset = asSize(fields.offset);
      const piece = Buffer.allocUnsafe(
        Math.max(0, Math.min(pieceBytes(this.nats), fstatSync(descriptor).size - offset)),
      );
      const length = readSync(descriptor, piece, 0, piece.length, offset);
      const { size, mtimeMs } = fstatSync(descriptor);
      const bytes = await promisify(deflateRaw)(piece.subarray(0, length), { level: 1 });
      return { fields: { size, modifiedMs: mtimeMs }, bytes };
    } finally {
      closeSync(descriptor);
    }
  }

  /** Who asks has left a file in its own folder. If that is to be seen here, the two are one. */
  private introduce({ number, count, token }: Fields): Packet | undefined {
    if (number !== this.shard.number || count !== this.shard.count) return undefined;
    const isSameFolder = existsSync(this.draftOf({ token }));
    return { fields: { address: this.address, node: this.nats.node, group: this.group, isSameFolder } };
  }

  private put(fields: Fields, bytes: Buffer): Packet {
    const [draft, file, offset] = [this.draftOf(fields), asFile(fields.file), asSize(fields.offset)];
    mkdirSync(draft, { recursive: true });
    const descriptor = openSync(join(draft, file), constants.O_WRONLY | constants.O_CREAT, 0o644);
    try {
      if (writeSync(descriptor, bytes, 0, bytes.length, offset) < bytes.length) throw new Error('the disk is full');
    } finally {
      closeSync(descriptor);
    }
    const modifiedSec = asNumber(fields.modifiedMs) / 1000;
    utimesSync(join(draft, file), modifiedSec, modifiedSec);
    return { fields: {} };
  }

  /** Its answer lets the sender remove the files. */
  private async seal(fields: Fields): Promise<Packet> {
    const [draft, host, asOfMs] = [this.draftOf(fields), asHost(fields.host), Math.floor(asNumber(fields.asOfMs))];
    const names = fileNamesIn(draft);
    for (const name of names) await syncPath(join(draft, name));
    if ((await digestOf(draft, names)) !== fields.digest) throw new Error('the copy differs from the original');
    await syncPath(draft);
    renameSync(
      draft,
      parcelFolder(this.root, { asOfMs, host, kind: fields.kind === 'resharded' ? fields.kind : 'renamed' }),
    );
    await Promise.all([transitFolder(this.root), this.root].map(syncPath));
    return { fields: {} };
  }
}
