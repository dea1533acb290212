// As whom a program runs.
import { findGroup, findUser, type User } from '../accounts.js';

export interface Account {
  /** Absent where the program runs as we do. */
  readonly uid?: number;
  readonly gid?: number;
  readonly env: NodeJS.ProcessEnv;
}

interface Self {
  readonly uid: number;
  readonly groups: readonly number[];
  readonly env: NodeJS.ProcessEnv;
}

export const NOT_AS_ROOT = 'programs are not run as root; name another user';

/** Throws rather than give a program other rights than its line asks for. */
export function chooseAccount(user: User, gid: number | undefined, self: Self): Account {
  if (user.uid === 0) throw new Error(NOT_AS_ROOT);
  if (self.uid === 0) {
    // Those settings hold passwords, which are not another user's to see.
    const shared = Object.entries(self.env).filter(([name]) => !name.startsWith('BIGBOARD_'));
    const env = { ...Object.fromEntries(shared), HOME: user.home, USER: user.name, LOGNAME: user.name };
    return { uid: user.uid, gid: gid ?? user.gid, env };
  }
  if (user.uid !== self.uid)
    throw new Error(`only root can become ${user.name}; name the user that Bigboard runs as (uid ${self.uid})`);
  if (gid !== undefined && !self.groups.includes(gid))
    throw new Error(`${user.name} is not in that group (gid ${gid}); add it, or name no group`);
  return { env: self.env };
}

export async function findAccount(user: string, group: string): Promise<Account> {
  const self = { uid: process.geteuid?.() ?? -1, groups: process.getgroups?.() ?? [], env: process.env };
  return chooseAccount(await findUser(user), group ? await findGroup(group) : undefined, self);
}
