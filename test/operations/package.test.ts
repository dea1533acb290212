// Real installs, from npm's cache where it can. To spare two minutes each, SQLite's module is offered ready-made.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findAccount } from '../../cli/site/account.js';
import { runProgram } from '../support/operations.js';
import { NO_NETWORK_TESTS } from '../support/server.js';
import { freePort } from '../support/ports.js';
import { ROOT, scratchFolder, until, writeFile } from '../support/site.js';

const SQLITE = join(ROOT, 'node_modules/better-sqlite3');
// Without what `npm test` adds, which would point npm at the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?:config_.*prefix|package|lifecycle)/.test(name)),
);

async function must(cwd, ...command) {
  const { code, out, err } = await runProgram(command, { cwd, env });
  expect(code, err).toBe(0);
  return out.trim();
}

/** Its installer looks in this folder before it downloads or compiles. */
async function offerSqlite(folder) {
  const { version } = JSON.parse(fs.readFileSync(join(SQLITE, 'package.json'), 'utf8'));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  await must(SQLITE, 'tar', '-czf', join(folder, name), 'build/Release/better_sqlite3.node');
  env.npm_config_better_sqlite3_local_prebuilds = folder;
}

/** A repository of the files as they are now, committed or not. They keep their times, so the checkout's build fits them. */
async function repositoryIn(top) {
  const folder = join(top, 'repository');
  const names = (await must(ROOT, 'git', 'ls-files', '-co', '--exclude-standard'))
    .split('\n')
    .filter((each) => !/^(?:test\/|node_modules)/.test(each) && fs.existsSync(join(ROOT, each)));
  fs.mkdirSync(folder);
  await must(ROOT, 'cp', '--preserve=mode,timestamps', '--parents', ...names, folder);
  await must(
    folder,
    'sh',
    '-c',
    'git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test',
  );
  return folder;
}

/** Runs `npm pack` in a checkout that has been used as a home, and returns the unpacked folder. */
async function packedFrom(folder) {
  fs.symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  await must(ROOT, 'cp', '-R', 'dist', folder);
  // As after a source has been deleted.
  writeFile(join(folder, 'dist/lib/gone.js'), '');
  fs.rmSync(join(folder, 'dist/.built-from'));
  for (const name of ['xymonpasswd', 'tokens', 'tasks.d/own.cfg']) writeFile(join(folder, 'etc', name), '');
  await must(folder, 'tar', '-xzf', (await must(folder, 'npm', 'pack', '--silent')).split('\n').at(-1));
  return join(folder, 'package');
}

test(
  'from a git URL, which gives what npm pack gives, an unprivileged user makes a home and runs it',
  { timeout: 600_000 },
  async () => {
    const top = scratchFolder();
    await offerSqlite(top);
    const repository = await repositoryIn(top);
    const options = ['--global', '--install-links', `--prefix=${top}/usr`, '--prefer-offline', '--no-audit'];
    await must(top, 'npm', 'install', ...options, `git+file://${repository}`);
    const installed = join(top, 'usr/lib/node_modules/bigboard');
    expect(fs.readdirSync(join(installed, 'etc')).filter((name) => !name.endsWith('.cfg'))).toEqual([]);

    // npm installs a clone by packing it, so all that follows holds for an equal package too.
    const packed = await packedFrom(repository);
    const { out } = await runProgram(['diff', '--recursive', '--brief', installed, packed]);
    expect(out.trim()).toBe(`Only in ${installed}: node_modules`);
    fs.rmSync(repository, { recursive: true });

    // The user owns the package too, so that a write there would succeed and show.
    const { uid, gid } = process.getuid() === 0 ? findAccount('nobody') : {};
    if (uid) await must(top, 'chown', '-R', `${uid}:${gid}`, top);
    const [program, home, web, port] = [
      join(top, 'usr/bin/bigboard'),
      join(top, 'home'),
      await freePort(),
      await freePort(),
    ];
    const loopback = {
      XYMONDPORT: String(port),
      BIGBOARD_LISTEN: '127.0.0.1',
      BIGBOARD_WEB_LISTEN: `127.0.0.1:${web}`,
    };
    const asUser = { uid, gid, cwd: top, env: { PATH: process.env.PATH, ...loopback } };
    const bigboard = (...args) => runProgram([program, ...args], asUser);
    writeFile(join(top, 'stamp'), '');
    for (const args of [['start'], ['xymond'], ['user', 'token', 'oncall'], ['start', '--home', installed]]) {
      expect((await bigboard(...args)).err).toContain('bigboard init DIR');
    }
    expect((await bigboard('init', join(installed, 'site'))).err).toContain('inside the installed package');

    expect((await bigboard('init', home)).code).toBe(0);
    writeFile(join(home, 'etc/tasks.d/quiet.cfg'), NO_NETWORK_TESTS);
    const server = spawn(program, ['start', '--home', home], asUser);
    const ended = once(server, 'exit');
    onTestFinished(() => (server.kill(), ended));
    await once(server.stdout, 'data');
    await bigboard('xymon', '127.0.0.1', 'status localhost.backup red the tape is stuck');
    const page = async (path) => (await fetch(`http://127.0.0.1:${web}/xymon-cgi/${path}`)).text();
    await until(async () => (await page('svcstatus.sh?HOST=localhost&SERVICE=backup')).includes('the tape is stuck'));
    await until(async () => (await runProgram([join(home, 'bin/bigboard'), 'history'], asUser)).out.includes('backup'));
    await until(async () =>
      (await page('showgraph.sh?host=localhost&service=la&graph=hourly&action=view')).includes('PNG'),
    );
    expect(await bigboard('status', '--home', home)).toMatchObject({ code: 0 });
    server.kill();
    expect(await ended).toEqual([0, null]);
    expect(await must(top, 'find', installed, '-newer', 'stamp')).toBe('');
  },
);

test.each([
  ['a global install from git that would leave a dead link', { npm_config_global: 'true' }, 1, '--install-links'],
  ['a pack with no compiler', { npm_command: 'pack' }, 1, 'npm run setup'],
  ['an install with no compiler', { npm_command: 'ci' }, 0, 'Nothing is built'],
])('the prepare script installs nothing in %s', async (_, variables, code, message) => {
  const folder = scratchFolder({ 'scripts/setup.mjs': fs.readFileSync(join(ROOT, 'scripts/setup.js')) });
  const result = await runProgram([process.execPath, `${folder}/scripts/setup.mjs`, '--prepare'], { env: variables });
  expect(result).toMatchObject({ code, err: expect.stringContaining(message) });
  expect(fs.readdirSync(folder)).toEqual(['scripts']);
});
