import { createHash } from 'node:crypto';
import { startWeb } from './server.js';
import { Site, until } from './site.js';

export const PASSWORD = 'a good password';
const HASH = `{SHA}${createHash('sha1').update(PASSWORD).digest('base64')}`;
export const PASSWORD_LINE = `oncall:${HASH}\n`;

export const basic = (name, password = PASSWORD) => ({
  authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`,
});

/** A daemon, the web server and, if it `keepsHistory`, that worker. Each of `users` has PASSWORD, and `groups` is a group file. */
export async function webSite({
  hosts,
  users = ['oncall'],
  groups = '',
  files = {},
  env = {},
  daemon = [],
  keepsHistory = true,
}) {
  const passwords = users.map((name) => `${name}:${HASH}\n`).join('');
  const site = await Site.create({
    hosts,
    env,
    files: { 'etc/xymonpasswd': passwords, 'etc/groups': groups, ...files },
  });
  if (groups) site.env.BIGBOARD_WEB_GROUPS = site.path('etc/groups');
  await site.startDaemon(...daemon);
  if (keepsHistory) site.spawn('xymond_channel', '--channel=stachg', 'xymond_history');
  await startWeb(site);
  if (keepsHistory) await until(() => site.read('tmp/xymond.readers').includes('xymond_history'));
  const ask = (path, { as, form, headers, ...rest } = {}) =>
    fetch(site.url(path), {
      redirect: 'manual',
      headers: { ...(as && basic(as)), ...headers },
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
      ...rest,
    });
  return Object.assign(site, {
    /** `as` names a user, and `form` is posted. Redirects are not followed. */
    ask,
    html: async (path, options?) => (await ask(path, options)).text(),
  });
}
