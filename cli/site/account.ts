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

/** By name or number. `id` knows the users of LDAP and the like too. */
export function findAccount(user: string): Account {
  const [name = '', group = '', uid, gid] = ['-un', '-gn', '-u', '-g'].map((flag) => {
    const { status, stdout } = spawnSync('id', [flag, '--', user], { encoding: 'utf8' });
    if (status === 0 && user) return stdout.trim();
    throw new UserError(`there is no user "${user}"; make one with: useradd --system --user-group NAME`);
  });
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
