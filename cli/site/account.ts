import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { UserError } from '../../lib/process/errors.js';

export interface Account {
  readonly name: string;
  readonly group: string;
  readonly uid: number;
  readonly gid: number;
}

export const isRoot = (): boolean => process.getuid?.() === 0;

/** What `id` says of a user, by name or number, if there is one. It knows those of LDAP and the like too. */
export function askId(flag: string, user: string): string | undefined {
  const { status, stdout } = spawnSync('id', [flag, '--', user], { encoding: 'utf8' });
  return status === 0 && user ? stdout.trim() : undefined;
}

export function findAccount(user: string): Account {
  const [name, group, uid, gid] = ['-un', '-gn', '-u', '-g'].map((flag) => askId(flag, user));
  if (!name || !group)
    throw new UserError(`there is no user "${user}"; make one with: useradd --system --user-group NAME`);
  return { name, group, uid: Number(uid), gid: Number(gid) };
}

/** The user that a site runs as: the one named, or else the owner of its home. */
export const siteAccount = (home: string, user: string | undefined): Account =>
  findAccount(user ?? String(statSync(home).uid));

/** The account of a --user option that hands files over. */
export function newOwner(user: string | undefined): Account | undefined {
  const account = user === undefined ? undefined : findAccount(user);
  if (account && !isRoot() && account.uid !== process.getuid?.()) {
    throw new UserError(`only root can give files to ${account.name}; use sudo, or leave out --user`);
  }
  return account;
}
