// Users and groups, asked of getent so that those of a directory service count too.
import { decodeText } from '../../lib/protocol/bytes.js';
import { runProgram } from '../../lib/process/run.js';

export interface User {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
}

async function findEntry(database: string, what: string, name: string): Promise<string[]> {
  const { output, fault } = await runProgram('getent', [database, '--', name], { timeoutMs: 10_000, errors: 'ignore' });
  if (fault === 'it ended with code 2') throw new Error(`there is no ${what} ${name}`);
  const fields = decodeText(output).trimEnd().split(':');
  if (fault || !/^\d+$/.test(fields[2] ?? ''))
    throw new Error(`getent cannot look up the ${what} ${name}: ${fault ?? 'its answer has no id'}`);
  return fields;
}

export async function findUser(nameOrId: string): Promise<User> {
  const [name = '', , uid, gid, , home = '/'] = await findEntry('passwd', 'user', nameOrId);
  return { name, uid: Number(uid), gid: Number(gid), home };
}

export async function findGroup(nameOrId: string): Promise<number> {
  return Number((await findEntry('group', 'group', nameOrId))[2]);
}
