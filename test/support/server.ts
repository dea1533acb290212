import { freePort } from './ports.js';
import { Site, untilSaid } from './site.js';

/** Amendments to tasks.cfg that turn these tasks off. */
export const disabling = (tasks) => tasks.map((name) => `[${name}]\nDISABLED\n`).join('');

export const NO_NETWORK_TESTS = disabling(['xymonnet']);

/** The shipped tasks that no other needs, and that neither alert, keep history, store numbers nor serve pages. */
export const SIDE_TASKS = ['localclient', 'hostdata', 'combostatus', 'xymongen', 'xymonnetagain', 'check'];

/** `bigboard start` with the shipped configuration, but for `files`, and `without` the tasks that a test can spare. */
export async function startServer({ hosts, files = {}, env = {}, without = [] }) {
  const web = `127.0.0.1:${await freePort()}`;
  const site = await Site.create({
    hosts,
    // Network tests would look up names and try ports that the test has not set up.
    files: { 'etc/tasks.d/no-network.cfg': NO_NETWORK_TESTS + disabling(without), ...files },
    env: { BIGBOARD_LISTEN: '127.0.0.1', BIGBOARD_WEB_LISTEN: web, ...env },
  });
  const launcher = site.spawn('start');
  await untilSaid(launcher, 'Bigboard is running');
  return withWeb(Object.assign(site, { launcher }), web);
}

/** Only the web server. */
export async function startWeb(site) {
  const web = `127.0.0.1:${await freePort()}`;
  const child = site.spawn('web', `--listen=${web}`);
  await untilSaid(child, 'serving');
  return withWeb(Object.assign(site, { web: child }), web);
}

function withWeb(site, address) {
  const url = (path) => `http://${address}${path.startsWith('/') ? '' : '/xymon-cgi/'}${path}`;
  const get = (path) => fetch(url(path));
  /** The addresses of the pictures on a page. */
  const picturesOn = async (path) =>
    [...(await (await get(path)).text()).matchAll(/<img src="([^"]+)"/g)].map(([, source]) =>
      source.replaceAll('&amp;', '&'),
    );
  return Object.assign(site, {
    url,
    get,
    picturesOn,
    chart: async (path) => (await get(`${path}&format=json`)).json(),
  });
}
