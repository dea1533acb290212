import { errorText, UserError } from '../../lib/process/errors.js';
import { hashPassword } from '../access/passwords.js';
import { recordDeeds } from '../actions/deeds.js';
import type { PageView } from '../frame.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { secureUrl, webRoot } from '../links.js';
import { startSession } from './login.js';

/** Shows the form again, with the fault, if `work` meets one that its user can mend. */
async function orFormAgain(
  visit: Visit,
  form: (visit: Visit) => PageView,
  work: () => Promise<Answer>,
): Promise<Answer> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Refusal)) throw error;
    visit.reply.code(error instanceof Refusal && error.code !== 401 ? error.code : 400);
    return { ...form(visit), fault: errorText(error).replace(/^./, (first) => first.toUpperCase()) };
  }
}

export function usersPage({ services: { gate }, viewer }: Visit): PageView {
  const [users, tokens] = [gate.users.hashes(), gate.tokens.hashes()];
  const names = [...new Set([...users.keys(), ...tokens.keys()])].sort();
  const rows = names.map((name) => ({
    name,
    hasPassword: users.has(name),
    hasToken: tokens.has(name),
    isSelf: name === viewer.name,
  }));
  return { template: 'users', title: 'Users', users: rows };
}

export function changeUsers(visit: Visit): Promise<Answer> {
  const { services, query, viewer } = visit;
  const { users, tokens } = services.gate;
  return orFormAgain(visit, usersPage, async () => {
    const removed = query.get('remove');
    const name = removed ?? query.get('name')?.trim() ?? '';
    if (name === viewer.name) throw invalid('That is you. Your own password has its page, behind your name above.');
    let action = 'removed the user';
    if (removed === undefined) {
      action = (await users.set(name, await hashPassword(query.get('password') ?? '')))
        ? 'set the password of'
        : 'added the user';
    } else if (![await users.set(name, undefined), await tokens.set(name, undefined)].includes(true)) {
      throw new Refusal(404, 'No such user', `There is no user "${name}".`);
    }
    recordDeeds(visit, action, [name]);
    return { redirect: secureUrl('useradm.sh'), flash: `You ${action} ${name}.` };
  });
}

export function passwordPage({ services, viewer }: Visit): PageView {
  return {
    template: 'password',
    title: 'Your password',
    name: viewer.name,
    hasPassword: services.gate.users.hashes().has(viewer.name ?? ''),
  };
}

export function changePassword(visit: Visit): Promise<Answer> {
  const {
    services: { gate },
    query,
    viewer: { name = '' },
    address,
    nowSec,
  } = visit;
  return orFormAgain(visit, passwordPage, async () => {
    if (query.get('password') !== query.get('again')) throw invalid('The two new passwords differ.');
    const oldHash = await gate.checkPassword(name, query.get('old') ?? '', address, nowSec);
    const hash = await hashPassword(query.get('password') ?? '');
    await gate.users.set(name, hash, oldHash);
    startSession(visit, name, hash);
    recordDeeds(visit, 'set the password of', [name]);
    return { redirect: `${webRoot()}/`, flash: 'Your password is changed. Your other logins have ended.' };
  });
}
