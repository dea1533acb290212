import type { FastifyReply, FastifyRequest } from 'fastify';
import { setting } from '../../lib/config/settings.js';
import { clockSec } from '../../lib/time/clock.js';
import { isForged } from '../access/forgery.js';
import { addressOf } from '../access/gate.js';
import { basePath } from '../links.js';
import { Query } from './query.js';
import { forbidden, notInCopy, Refusal } from './refusal.js';
import type { Route, Visit } from './route.js';
import type { Services } from './services.js';

const needsLogin = ({ gate }: Services, access: Route['access']): boolean =>
  access === 'login' || access === 'admin' || (access !== 'public' && gate.needsLoginToView);

/** Every request passes here before anything is shown or done. Throws a `Refusal` for one that may not. */
export async function admit(
  services: Services,
  { access, worksOnCopy }: Pick<Route, 'access' | 'worksOnCopy'>,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<Visit> {
  if (services.copy !== undefined && !worksOnCopy) throw notInCopy();
  const ownHosts = [request.host, URL.parse(setting('XYMONWEBHOST'))?.host ?? request.host];
  if (!['GET', 'HEAD'].includes(request.method) && isForged(request.headers, ownHosts)) {
    throw forbidden('This came from a page of another site, so nothing was done. Behind a proxy, set XYMONWEBHOST.');
  }
  const nowSec = clockSec();
  const viewer = await services.gate.identify(request, needsLogin(services, access), nowSec);
  if (viewer.name === undefined && needsLogin(services, access))
    throw new Refusal(401, 'Not logged in', 'This needs a login.');
  if ((access === 'all' || access === 'admin') && !viewer.seesAll)
    throw forbidden('This is for members of the group root.');
  if (access === 'admin' && viewer.proof === 'token') throw forbidden('This needs a password, not a token.');
  const query = new Query(request.url, typeof request.body === 'string' ? request.body : '');
  return {
    services,
    viewer,
    query,
    url: basePath() + request.url,
    address: addressOf(request),
    nowSec,
    request,
    reply,
  };
}
