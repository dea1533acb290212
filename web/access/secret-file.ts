import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Diagnostic, diagnostic } from '../../lib/config/diagnostics.js';
import { contentOf } from '../../lib/config/encoding.js';
import { FreshFile } from '../../lib/config/fresh-file.js';
import { setting } from '../../lib/config/settings.js';
import { meaningfulLines } from '../../lib/config/source.js';
import { replaceDurably } from '../../lib/files/replace.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { decodeText, trimBlanks } from '../../lib/protocol/bytes.js';
import { digestOf, isPasswordHash } from './passwords.js';

interface Secrets {
  readonly hashes: ReadonlyMap<string, string>;
  readonly diagnostics: readonly Diagnostic[];
}

/** Lines of `NAME:HASH`, as in an htpasswd file. */
export class SecretFile {
  private readonly file: FreshFile<Secrets>;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    readonly path: string,
    isHash: (text: string) => boolean,
    expected: string,
  ) {
    this.file = new FreshFile(path, (source) => {
      const [hashes, diagnostics] = [new Map<string, string>(), [...source.diagnostics]];
      for (const line of meaningfulLines(source)) {
        const [name = '', hash = ''] = line.text.split(':').map((part) => decodeText(trimBlanks(part)));
        // The line may hold a bare password, so it is not quoted.
        if (!name || !isHash(hash)) diagnostics.push(diagnostic(line, `expected NAME:HASH, with ${expected}`));
        else if (!hashes.has(name)) hashes.set(name, hash);
      }
      return { hashes, diagnostics };
    });
  }

  hashes(): ReadonlyMap<string, string> {
    return this.file.current().hashes;
  }

  diagnostics(): readonly Diagnostic[] {
    return this.file.current().diagnostics;
  }

  /**
   * Gives the name a new hash, or with none removes it. Every other line stays. Resolves with whether it was there.
   * With `oldHash`, it fails if someone has changed or removed that meanwhile.
   */
  set(name: string, hash: string | undefined, oldHash?: string): Promise<boolean> {
    if (hash !== undefined && !/^[\p{L}\p{N}_][\p{L}\p{N}_.@+-]{0,63}$/u.test(name) && !this.hashes().has(name)) {
      return Promise.reject(new UserError('a name may have letters, digits and _ . @ + -, at most 64 of them'));
    }
    const done = this.writing.then(() => {
      if (oldHash !== undefined && this.hashes().get(name) !== oldHash)
        throw new Error(`${name} has just been changed`);
      return this.rewrite(name, hash);
    });
    this.writing = done.catch(() => undefined);
    return done.catch((error: unknown) => {
      throw new UserError(`cannot write ${this.path}: ${errorText(error)}`);
    });
  }

  private async rewrite(name: string, hash: string | undefined): Promise<boolean> {
    const isThere = existsSync(this.path);
    const path = isThere ? realpathSync(this.path) : this.path;
    const lines = isThere ? (contentOf(readFileSync(path)).match(/.+/g) ?? []) : [];
    const others = lines.filter((line) => decodeText(trimBlanks(line.split(':')[0] ?? '')) !== name);
    if (hash === undefined && others.length === lines.length) return false;
    mkdirSync(dirname(path), { recursive: true });
    // Written by root, it must still be readable by the server.
    const { uid, gid, mode } = statSync(isThere ? path : dirname(path));
    const kept = others.map((line) => Buffer.from(`${line}\n`, 'latin1'));
    const added = hash === undefined ? [] : [Buffer.from(`${name}:${hash}\n`)];
    await replaceDurably(path, [...kept, ...added], { uid, gid, mode: isThere ? mode : 0o640 });
    return others.length < lines.length;
  }
}

export const userFile = (): SecretFile =>
  new SecretFile(setting('BIGBOARD_WEB_USERS'), isPasswordHash, 'a hash that htpasswd can make');

export const tokenFile = (): SecretFile =>
  new SecretFile(
    setting('BIGBOARD_WEB_TOKENS'),
    (hash) => /^[\da-f]{64}$/.test(hash),
    'a hash from "bigboard user token"',
  );

/** It replaces any that the name had. Only its hash is kept. */
export async function issueToken(tokens: SecretFile, name: string): Promise<string> {
  const token = `bb_${randomBytes(32).toString('base64url')}`;
  await tokens.set(name, digestOf(token));
  return token;
}
