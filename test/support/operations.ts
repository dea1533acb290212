import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { disabling, NO_NETWORK_TESTS } from './server.js';
import { freePort } from './ports.js';
import { BIGBOARD, Site, untilSaid, writeFile } from './site.js';

/** Runs a program to its end, with no settings from the environment. */
export async function runProgram([program, ...args], options = {}) {
  const child = spawn(program, args, {
    env: { PATH: process.env.PATH },
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const [out, err, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  return { code, out, err };
}

export const bigboard = (...args) => runProgram([process.execPath, BIGBOARD, ...args]);

/** `bigboard start --home`, on loopback, with every path from the home itself. */
export async function startHome(home) {
  writeFile(`${home}/etc/tasks.d/quiet.cfg`, NO_NETWORK_TESTS + disabling(['xymonnetagain', 'localclient', 'check']));
  const site = await Site.create();
  const web = `127.0.0.1:${await freePort()}`;
  site.home = home;
  site.env = {
    PATH: process.env.PATH,
    XYMONDPORT: String(site.port),
    BIGBOARD_LISTEN: '127.0.0.1',
    BIGBOARD_WEB_LISTEN: web,
  };
  const launcher = site.spawn('start', '--home', home);
  await untilSaid(launcher, 'Open http', 40_000);
  const status = async (...args) => {
    const { code, out } = await bigboard('status', '--home', home, '--json', ...args);
    const parsed = JSON.parse(out);
    return { code, ...parsed, task: (name) => parsed.tasks.find((each) => each.name === name) };
  };
  return Object.assign(site, { launcher, status });
}
