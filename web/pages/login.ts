import { SESSION_COOKIE } from '../access/gate.js';
import type { PageView } from '../frame.js';
import { webRoot } from '../links.js';
import { cookieOptions } from '../http/answers.js';
import { Refusal } from '../http/refusal.js';
import { type Answer, localPath, type Visit } from '../http/route.js';

/** The longest that browsers allow. The session itself ends when it has lain unused. */
const COOKIE_SEC = 400 * 86_400;

const nextOf = ({ query }: Visit): string => localPath(query.get('next')) ?? `${webRoot()}/`;

function form(visit: Visit, fault?: string): PageView {
  const { gate } = visit.services;
  const hasUsers = gate.users.hashes().size > 0;
  return {
    template: 'login',
    title: 'Log in',
    next: nextOf(visit),
    name: visit.query.get('name'),
    fault,
    hasUsers,
    trustsProxy: !!gate.userHeader,
  };
}

export const loginPage = (visit: Visit): Answer =>
  visit.viewer.name === undefined ? form(visit) : { redirect: nextOf(visit) };

export function startSession({ services, request, reply, nowSec }: Visit, name: string, passwordHash: string): void {
  const secret = services.store.openSession(name, passwordHash, nowSec);
  reply.setCookie(SESSION_COOKIE, secret, { ...cookieOptions(request), maxAge: COOKIE_SEC });
}

export async function logIn(visit: Visit): Promise<Answer> {
  const { services, query, address, nowSec, reply } = visit;
  const name = query.get('name')?.trim() ?? '';
  try {
    startSession(visit, name, await services.gate.checkPassword(name, query.get('password') ?? '', address, nowSec));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    reply.code(error.code).headers(error.headers);
    return form(visit, error.message);
  }
  services.store.record([{ timeSec: nowSec, user: name, address, action: 'logged in', subject: '', detail: '' }]);
  return { redirect: nextOf(visit) };
}

export function logOut({ services, request, reply }: Visit): Answer {
  services.store.closeSession(request.cookies[SESSION_COOKIE] ?? '');
  reply.clearCookie(SESSION_COOKIE, cookieOptions(request));
  return { redirect: `${webRoot()}/`, flash: 'You have logged out.' };
}
