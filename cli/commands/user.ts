import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { UserError } from '../../lib/process/errors.js';
import { hashPassword } from '../../web/access/passwords.js';
import { issueToken, tokenFile, userFile } from '../../web/access/secret-file.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';

/** Asked for twice and unseen at a terminal, else the first line of the input. */
async function readPassword(): Promise<string> {
  if (!process.stdin.isTTY) return (await text(process.stdin)).split(/\r?\n/)[0] ?? '';
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: unseen, terminal: true });
  const lines = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  for (const prompt of ['Password: ', 'Once more: ']) {
    process.stderr.write(prompt);
    const answer = await lines.next();
    process.stderr.write('\n');
    if (answer.done) throw new UserError('nothing was changed');
    answers.push(answer.value);
  }
  terminal.close();
  if (answers[0] !== answers[1]) throw new UserError('the two passwords differ');
  return answers[0] ?? '';
}

const VERBS: Record<string, ((name: string) => Promise<string>) | undefined> = {
  async add(name) {
    const users = userFile();
    const wasThere = await users.set(name, await hashPassword(await readPassword()));
    return `${wasThere ? 'Changed the password of' : 'Added'} ${name} in ${users.path}`;
  },
  async remove(name) {
    const found = [await userFile().set(name, undefined), await tokenFile().set(name, undefined)];
    if (!found.includes(true)) throw new UserError(`there is no user "${name}"`);
    return `Removed ${name}`;
  },
  token: (name) => issueToken(tokenFile(), name),
  async revoke(name) {
    if (!(await tokenFile().set(name, undefined))) throw new UserError(`"${name}" has no token`);
    return `Revoked the token of ${name}`;
  },
};

function listUsers(): string {
  const [users, tokens] = [userFile().hashes(), tokenFile().hashes()];
  const lines = [...new Set([...users.keys(), ...tokens.keys()])].sort().map((name) => {
    return `${name}\t${[users.has(name) && 'password', tokens.has(name) && 'token'].filter(Boolean).join(', ')}`;
  });
  return lines.join('\n') || 'There are no users. Add one with "bigboard user add NAME".';
}

export default defineCommand({
  usage: 'list | add NAME | remove NAME | token NAME | revoke NAME',
  operands: 'any',
  options: HOME_OPTION,
  async run({ home, ...common }, [verb = 'list', name, ...rest]): Promise<void> {
    if (home !== undefined || !('env' in common)) enterHome(home);
    const work = Object.hasOwn(VERBS, verb) ? VERBS[verb] : undefined;
    if (verb === 'list' && name === undefined) console.log(listUsers());
    else if (work && name !== undefined && rest.length === 0) console.log(await work(name));
    else throw new UserError(`expected ${this.usage}; a password is asked for, or read from standard input`);
  },
});
