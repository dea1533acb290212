import { existsSync } from 'node:fs';
import { BlockList, isIP } from 'node:net';
import type { FastifyRequest } from 'fastify';
import { FreshFile } from '../../lib/config/fresh-file.js';
import { setting } from '../../lib/config/settings.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { withoutMapping } from '../../lib/protocol/address.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { Refusal } from '../http/refusal.js';
import { span } from '../words.js';
import { Guesses } from './guesses.js';
import { digestOf, isRightPassword } from './passwords.js';
import { tokenFile, userFile } from './secret-file.js';
import type { WebStore } from './store.js';
import { parseGroups, type Proof, Viewer } from './viewer.js';

export const SESSION_COOKIE = 'bigboard';

const plainAddress = (address = ''): string => withoutMapping(address);

/** By a trusted proxy's word, if it came through one. */
export const addressOf = (request: FastifyRequest): string =>
  isIP(plainAddress(request.ip)) ? plainAddress(request.ip) : plainAddress(request.socket.remoteAddress);

export function proxyList(text: string): BlockList {
  const list = new BlockList();
  for (const entry of text.split(/[, ]+/).filter(Boolean)) {
    const [address = '', bits = isIP(address) === 6 ? '128' : '32'] = entry.split('/');
    try {
      list.addSubnet(address, /^\d+$/.test(bits) ? Number(bits) : NaN, isIP(address) === 6 ? 'ipv6' : 'ipv4');
    } catch {
      throw new UserError(
        `BIGBOARD_WEB_PROXIES takes addresses such as 127.0.0.1 or 192.0.2.0/24, but found "${entry}"`,
      );
    }
  }
  return list;
}

/** Finds out who is asking. */
export class Gate {
  readonly users = userFile();
  readonly tokens = tokenFile();
  readonly userHeader = setting('BIGBOARD_WEB_USER_HEADER').toLowerCase();
  readonly needsLoginToView: boolean;
  private readonly groups;
  private readonly proxies = proxyList(setting('BIGBOARD_WEB_PROXIES'));
  private readonly guesses = new Guesses();
  /** The last password that each user gave, with the hash that it fitted: scripts send it with every request. */
  private readonly proven = new Map<string, string>();
  private readonly checking = new Map<string, Promise<string>>();

  constructor(
    private readonly store: WebStore,
    private readonly config: () => HostsConfig,
  ) {
    const [mode, groupFile] = [setting('BIGBOARD_WEB_LOGIN'), setting('BIGBOARD_WEB_GROUPS')];
    if (mode !== 'changes' && mode !== 'all')
      throw new UserError(`BIGBOARD_WEB_LOGIN takes changes or all, but found "${mode}"`);
    if (this.userHeader && this.proxies.rules.length === 0) {
      throw new UserError('BIGBOARD_WEB_USER_HEADER needs BIGBOARD_WEB_PROXIES, the addresses that may send it');
    }
    if (groupFile && !existsSync(groupFile)) log.warn(`there is no ${groupFile}, so nobody sees any host`);
    this.groups = groupFile ? new FreshFile(groupFile, parseGroups) : undefined;
    this.needsLoginToView = mode === 'all' || this.groups !== undefined;
  }

  isProxy(address: string | undefined): boolean {
    const plain = plainAddress(address);
    return isIP(plain) > 0 && this.proxies.check(plain, isIP(plain) === 6 ? 'ipv6' : 'ipv4');
  }

  /** A password is looked at only where `needsLogin`, since it may be meant for a proxy in front. */
  async identify(request: FastifyRequest, needsLogin: boolean, nowSec: number): Promise<Viewer> {
    const [, scheme = '', value = ''] = /^(\w+) +(\S+)$/.exec(request.headers.authorization ?? '') ?? [];
    if (scheme.toLowerCase() === 'bearer' && value.startsWith('bb_')) {
      const digest = digestOf(value);
      const [name] = [...this.tokens.hashes()].find(([, hash]) => hash === digest) ?? [];
      if (name === undefined) throw new Refusal(401, 'Unknown token', 'Make one with "bigboard user token NAME".');
      return this.viewer(name, 'token');
    }
    const told = this.userHeader && request.headers[this.userHeader];
    if (
      typeof told === 'string' &&
      /^[ -~\x80-\xff]{1,200}$/.test(told) &&
      this.isProxy(request.socket.remoteAddress)
    ) {
      return this.viewer(decodeText(told), 'proxy');
    }
    const secret = request.cookies[SESSION_COOKIE];
    const user = secret && this.store.userOf(secret, this.users.hashes(), nowSec);
    if (user) return this.viewer(user, 'session');
    if (scheme.toLowerCase() !== 'basic' || !needsLogin) return this.viewer(undefined, 'none');
    const [, name = '', password = ''] =
      /^([^:]*):(.*)$/s.exec(decodeText(Buffer.from(value, 'base64').toString('latin1'))) ?? [];
    await this.checkPassword(name, password, addressOf(request), nowSec);
    return this.viewer(name, 'password');
  }

  /** Resolves with the hash that it fitted, or throws. A script's requests that come together with one password are one guess. */
  checkPassword(name: string, password: string, address: string, nowSec: number): Promise<string> {
    const key = digestOf(JSON.stringify([name, password, address]));
    let check = this.checking.get(key);
    if (!check) {
      check = this.check(name, password, address, nowSec).finally(() => this.checking.delete(key));
      this.checking.set(key, check);
    }
    return check;
  }

  private async check(name: string, password: string, address: string, nowSec: number): Promise<string> {
    const waitSec = this.guesses.attempt(name, address, nowSec);
    if (waitSec > 0) {
      const reason = `There were too many wrong passwords. Try again in ${span(Math.ceil(waitSec / 60) * 60)}.`;
      throw new Refusal(429, 'Too many attempts', reason, { 'retry-after': String(waitSec) });
    }
    const hash = this.users.hashes().get(name);
    const proof = digestOf(`${hash ?? ''} ${password}`);
    if (this.proven.get(name) !== proof && !(await isRightPassword(password, hash))) {
      // An unknown name is often a password in the wrong field.
      warnThrottled('login', `wrong password from ${address} for ${hash ? name : 'an unknown user'}`);
      throw new Refusal(401, 'Not logged in', 'The name or the password is wrong.');
    }
    this.proven.set(name, proof);
    this.guesses.succeeded(name, address);
    return hash ?? '';
  }

  private viewer(name: string | undefined, proof: Proof): Viewer {
    const groups = this.groups && (this.groups.current().byUser.get(name ?? '\n') ?? []);
    return new Viewer(name, proof, this.config, groups);
  }
}
