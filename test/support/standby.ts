import { expect, onTestFailed } from 'vitest';
import { Site, until } from './site.js';

/** A home that uses `nats`, under the name `node`. Nothing is started. A failed test shows its logs. */
export async function memberSite(nats, node, { hosts = '', files, env } = {}) {
  const names = { BIGBOARD_NODE: node, MACHINE: node, MACHINEDOTS: node, XYMONSERVERHOSTNAME: node };
  const site = await Site.create({
    hosts: `127.0.0.1 a\n127.0.0.1 b\n${hosts}`,
    files,
    env: { ...nats.env, ...names, ...env },
  });
  const logOf = ({ spawnargs, err }) =>
    `Log of ${spawnargs.slice(2, 4).join(' ')} at ${node} of ${site.env.BIGBOARD_NATS_SITE ?? 'bigboard'}:\n${err}`;
  onTestFailed(() => console.error(site.children.map(logOf).join('\n')));
  return site;
}

export const roleOf = (site) => site.read('tmp/xymond.role').split(' ')[0];
/** `expect.poll` that names the site when it fails. */
export const pollAt = (site, what, read, timeout = 20_000) =>
  expect.poll(() => read(site), { timeout, message: `${what} at ${site.env.BIGBOARD_NODE}` });
export const untilRole = (site, role, timeout) => pollAt(site, 'the role', roleOf, timeout).toBe(role);
export const ownColumn = (site) => site.send(`xymondlog ${site.env.MACHINE}.xymond fields=color`);

/** Resolves once `standby` has the state of `leader`, and that knows it. */
export const untilFollowing = (leader, standby) =>
  until(async () => (await ownColumn(leader)).includes(`Standbys: ${standby.env.BIGBOARD_NODE}`), 40_000);

/** Two daemons, of which the first leads. */
export async function startPair(nats, options, ...flags) {
  const [a, b] = await Promise.all(['a', 'b'].map((node) => memberSite(nats, node, options)));
  await a.startDaemon(...flags);
  await untilRole(a, 'leader');
  await b.startDaemon(...flags);
  await untilFollowing(a, b);
  return [a, b];
}
