// The web server's copies of the files that other machines hold, so that graphs are always drawn from plain files.
import { existsSync, mkdirSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { TimeoutError } from '@nats-io/transport-node';
import { positiveSetting, setting } from '../../config/settings.js';
import { namesIn } from '../../files/folders.js';
import { shardOf } from '../../hosts/shard.js';
import { Nats, PATIENCE_MS } from '../../nats/connection.js';
import { errorCode, errorText } from '../../process/errors.js';
import { warnThrottled } from '../../process/throttled-log.js';
import { type Bytes, decodeText } from '../../protocol/bytes.js';
import { postsFor } from '../cache/post.js';
import { type Listed, listFiles, newestSecOf } from '../listing.js';
import { askWriter } from '../writers.js';
import { ask, asFile, asSize, asNumber, asWord, gather, type Packet } from './wire.js';

/** Where a host's files can be read now, or why they cannot. */
export type Place =
  { readonly folder: string; readonly fault?: never } | { readonly fault: string; readonly folder?: never };

export type Wanted = (file: string) => boolean;

interface Source {
  readonly address: string;
  readonly node: string;
  readonly newestSec: number;
}

interface Copy {
  readonly files: Map<string, Listed>;
  /** The requests for one host take turns, and share a search that began after they came. */
  turn: Promise<unknown>;
  users: number;
  usedAtMs: number;
  search?: { readonly isGoodUntilMs: number; readonly found: Promise<Found> };
  /** Who had the files last. */
  node?: string;
}

/** Nothing, if this machine's own files are the ones. */
type Found = { readonly source: Source; readonly files: readonly Listed[] } | undefined;

/** Files with a sample as young as this need no rival. */
const CURRENT_SEC = 900;
const FIND_MS = 1500;
/** For a second holder: one whose files are as current, and one whose files may be better. */
const [LINGER_MS, LONG_LINGER_MS] = [10, 250];
/** A page and its pictures wait once for a holder that is away. */
const AWAY_MS = 2000;
/** A copy that was handed out may still be read for so long. */
const IN_USE_MS = 5000;
const MOST_HOSTS = 10_000;
const MOST_FILES = 20_000;
const FILES_AT_ONCE = 4;
/** For all hosts together. NATS cuts off a client that is sent more than it can read. */
const LANES = 16;
const MOST_TRIES = 3;
const MOST_PIECE_BYTES = 1024 * 1024;

const isCurrent = (newestSec: number): boolean => Date.now() / 1000 - newestSec < CURRENT_SEC;

function asListed(entry: unknown): Listed {
  const { name, size, modifiedMs, version, lastSec } = (entry ?? {}) as Packet['fields'];
  return {
    name: asFile(name),
    size: asNumber(size),
    modifiedMs: asNumber(modifiedMs),
    version: asWord(version),
    lastSec: asNumber(lastSec),
  };
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

export class Mirror {
  private readonly nats = new Nats('web');
  private readonly connected = new Promise((resolve) => {
    this.nats.onConnection(resolve);
    setTimeout(resolve, PATIENCE_MS).unref();
  });
  private readonly folder: string;
  private readonly mostBytes = positiveSetting('BIGBOARD_MAX_RRD_MIRROR_MB') * 1024 * 1024;
  /** The least recently used first. */
  private readonly copies = new Map<Bytes, Copy>();
  private bytes = 0;
  private readonly lanes: Promise<unknown>[] = [];
  private fetches = 0;
  private silent = { address: '', untilMs: 0 };

  constructor(private readonly root: string) {
    const parent = join(setting('XYMONTMP'), 'rrd-mirror');
    this.folder = join(parent, String(process.pid));
    for (const name of namesIn(parent).filter((pid) => Number(pid) === process.pid || !isRunning(Number(pid))))
      rmSync(join(parent, name), { recursive: true, force: true });
  }

  /** Only the wanted files are sure to be there, and current. The name must be safe. */
  async locate(host: Bytes, isWanted: Wanted): Promise<Place> {
    const copy = this.copies.get(host) ?? { files: new Map(), turn: this.connected, users: 0, usedAtMs: 0 };
    this.copies.delete(host);
    this.copies.set(host, copy);
    copy.users++;
    const cameAtMs = performance.now();
    const place = copy.turn.then(async (): Promise<Place> => {
      try {
        return { folder: await this.refresh(host, copy, isWanted, cameAtMs) };
      } catch (error) {
        warnThrottled('rrd-mirror', `cannot get the RRD files of ${decodeText(host)}: ${errorText(error)}`);
        return { fault: errorText(error) };
      } finally {
        copy.users--;
        copy.usedAtMs = performance.now();
      }
    });
    copy.turn = place;
    return place;
  }

  async close(): Promise<void> {
    await this.nats.close();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private async refresh(host: Bytes, copy: Copy, isWanted: Wanted, cameAtMs: number): Promise<string> {
    this.makeRoom(0);
    if (!copy.search || copy.search.isGoodUntilMs < cameAtMs) {
      const search = (copy.search = { isGoodUntilMs: performance.now(), found: this.search(host, copy) });
      await search.found.catch(() => (search.isGoodUntilMs = performance.now() + AWAY_MS));
    }
    const found = await copy.search.found;
    const listed = new Set(found?.files.map(({ name }) => name));
    for (const name of copy.files.keys()) if (!listed.has(name)) this.discard(host, copy, name);
    if (!found) return join(this.root, decodeText(host));
    const missing = found.files.filter((file) => isWanted(file.name) && !this.has(host, copy, file));
    while (missing.length) {
      const some = missing
        .splice(0, FILES_AT_ONCE)
        .map((file) => this.inTurn(found.source, () => this.fetch(host, copy, found.source, file)));
      const failed = (await Promise.allSettled(some)).find((result) => result.status === 'rejected');
      if (!failed) continue;
      const fault = new Error(`its files cannot be fetched from ${found.source.node} (${errorText(failed.reason)})`);
      copy.search = { isGoodUntilMs: performance.now(), found: Promise.reject(fault) };
      await copy.search.found;
    }
    return this.pathOf(host);
  }

  /** The newest files win, among this machine's and those of the workers that take the host's samples. */
  private async search(host: Bytes, copy: Copy): Promise<Found> {
    const posts = postsFor(this.root).filter(({ shard }) => shardOf(host, shard.count) === shard.number);
    const isKeptHere = (await Promise.all(posts.map(({ name }) => askWriter(name, [host])))).includes(true);
    const ownSec = newestSecOf(listFiles(join(this.root, decodeText(host))));
    if (isKeptHere && isCurrent(ownSec)) return undefined;
    const sources = await this.sourcesOf(host).catch((error: unknown) => {
      if (!isKeptHere) throw error;
      return [];
    });
    const [source] = sources.sort((a, b) => b.newestSec - a.newestSec || a.node.localeCompare(b.node));
    if (!source && !isKeptHere)
      throw new Error(`the xymond_rrd that keeps its files${copy.node ? `, on ${copy.node},` : ''} does not answer`);
    if (!source || ownSec > source.newestSec || (isKeptHere && ownSec === source.newestSec)) return undefined;
    copy.node = source.node;
    const files = await this.list(host, source).catch((error: unknown) => {
      throw new Error(`${source.node} does not list its files (${errorText(error)})`);
    });
    return { source, files };
  }

  private async sourcesOf(host: Bytes): Promise<Source[]> {
    if (this.nats.fault) throw new Error('its files are on another machine, and NATS cannot be reached');
    return gather(
      this.nats,
      { fields: { verb: 'find', host } },
      ({ address, node, newestSec }) => ({
        address: asWord(address),
        node: asWord(node),
        newestSec: asNumber(newestSec),
      }),
      FIND_MS,
      ({ newestSec }) => (isCurrent(newestSec) ? LINGER_MS : LONG_LINGER_MS),
    );
  }

  private async list(host: Bytes, { address }: Source): Promise<Listed[]> {
    const files: Listed[] = [];
    let after: unknown;
    for (let pages = 0; pages < MOST_FILES && files.length <= MOST_FILES; pages++) {
      const { fields } = await ask(this.nats, address, { fields: { verb: 'list', host, after } });
      if (!Array.isArray(fields.files)) throw new Error('expected a list');
      files.push(...fields.files.map(asListed));
      after = fields.after;
      if (after === undefined) return files;
    }
    throw new Error(`there are more than ${MOST_FILES}`);
  }

  /** When a holder has fallen silent, the fetches in line for it do not each wait again. */
  private inTurn({ address }: Source, fetch: () => Promise<void>): Promise<void> {
    const lane = this.fetches++ % LANES;
    const done = Promise.resolve(this.lanes[lane]).then(() => {
      if (this.silent.address === address && performance.now() < this.silent.untilMs) throw new TimeoutError();
      return fetch().catch((error: unknown) => {
        if (error instanceof TimeoutError) this.silent = { address, untilMs: performance.now() + AWAY_MS };
        throw error;
      });
    });
    this.lanes[lane] = done.catch(() => undefined);
    return done;
  }

  private has(host: Bytes, copy: Copy, file: Listed): boolean {
    return (
      JSON.stringify(copy.files.get(file.name)) === JSON.stringify(file) && existsSync(this.pathOf(host, file.name))
    );
  }

  private async fetch(host: Bytes, copy: Copy, source: Source, file: Listed): Promise<void> {
    const growth = asSize(file.size) - (copy.files.get(file.name)?.size ?? 0);
    this.makeRoom(growth);
    if (this.bytes + growth > this.mostBytes) throw new Error('BIGBOARD_MAX_RRD_MIRROR_MB leaves no room');
    this.bytes += growth;
    try {
      const [bytes, draft] = [await this.read(host, source, file), this.pathOf(host, '.draft')];
      mkdirSync(this.pathOf(host), { recursive: true });
      writeFileSync(draft, bytes);
      // A graph leaves out stale files by this.
      utimesSync(draft, file.modifiedMs / 1000, file.modifiedMs / 1000);
      renameSync(draft, this.pathOf(host, file.name));
      copy.files.set(file.name, file);
    } catch (error) {
      this.bytes -= growth;
      throw error;
    }
  }

  /** A file that is written between two of its pieces is read again. */
  private async read(host: Bytes, { address }: Source, { name, size }: Listed): Promise<Buffer> {
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const [pieces, versions] = [[] as Buffer[], new Set<unknown>()];
      for (let offset = 0; offset < size;) {
        const { fields, bytes } = await ask(this.nats, address, { fields: { verb: 'read', host, file: name, offset } });
        const piece = inflateRawSync(bytes, { maxOutputLength: MOST_PIECE_BYTES });
        if (fields.size !== size || piece.length === 0) throw new Error(`${name} has just been replaced`);
        pieces.push(piece);
        versions.add(fields.modifiedMs);
        offset += piece.length;
      }
      if (versions.size <= 1) return Buffer.concat(pieces, size);
    }
    throw new Error(`${name} keeps changing`);
  }

  private makeRoom(bytes: number): void {
    for (const [host, copy] of this.copies) {
      const isCrowded = this.copies.size > MOST_HOSTS;
      if (!isCrowded && this.bytes + bytes <= this.mostBytes) return;
      if (copy.users || (copy.files.size && performance.now() - copy.usedAtMs < IN_USE_MS)) continue;
      for (const { size } of copy.files.values()) this.bytes -= size;
      rmSync(this.pathOf(host), { recursive: true, force: true });
      this.copies.delete(host);
    }
  }

  private discard(host: Bytes, copy: Copy, name: string): void {
    this.bytes -= copy.files.get(name)?.size ?? 0;
    copy.files.delete(name);
    rmSync(this.pathOf(host, name), { force: true });
  }

  private pathOf(host: Bytes, file = ''): string {
    return join(this.folder, decodeText(host), file);
  }
}
