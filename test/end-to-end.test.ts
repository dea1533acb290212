import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openBrowser } from './support/browser.js';
import { describeWithPeers, findProgram } from './support/peers.js';
import { NO_NETWORK_TESTS } from './support/server.js';
import { freePort } from './support/ports.js';
import { ROOT, scratchFolder, until, writeFile } from './support/site.js';

/** A copy of the project with nothing built. The packages are shared, so that the test needs no network. */
function freshCopy() {
  const folder = scratchFolder();
  for (const name of fs.readdirSync(ROOT).filter((each) => !['.git', 'dist', 'var', 'node_modules'].includes(each))) {
    fs.cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  fs.symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  // Whatever ails the machine that runs the tests must not colour the top page.
  fs.writeFileSync(
    join(folder, 'hosts.cfg'),
    '127.0.0.1 localhost # NOPROPRED:*\npage shop The shop\n127.0.0.2 web.example.com\n',
  );
  writeFile(join(folder, 'etc/tasks.d/no-network.cfg'), NO_NETWORK_TESTS);
  return folder;
}

function processTable() {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' }).trim().split('\n');
  return lines.map((line) => line.trim().split(/\s+/)).filter(([, , state]) => !state.startsWith('Z'));
}

function withDescendants(pid, table = processTable()) {
  return [pid, ...table.filter(([, parent]) => +parent === pid).flatMap(([child]) => withDescendants(+child, table))];
}

async function npmStart(cwd, env) {
  const npm = spawn('npm', ['start'], { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const ended = once(npm, 'exit');
  onTestFinished(async () => void (npm.kill() && (await ended)));
  let output = '';
  for (const stream of [npm.stdout, npm.stderr]) stream.on('data', (text) => (output += text));
  await until(() => output.includes('Open http') || npm.exitCode !== null, 150_000);
  expect(output).toContain('Open http');
  const pids = withDescendants(npm.pid);
  return {
    url: /Open (\S+)/.exec(output)[1],
    async stop(signal) {
      // Unlike process.kill, this goes on where a short task has ended meanwhile.
      spawnSync('kill', ['-s', signal.slice(3), ...(signal === 'SIGKILL' ? pids : [npm.pid]).map(String)]);
      await until(() => !processTable().some(([pid]) => pids.includes(+pid)));
    },
  };
}

describeWithPeers(['xymon', 'rrdtool', 'chromium'], 'npm start on a fresh copy', () => {
  test(
    'shows a status, keeps its numbers, and loses neither to a restart or kill -9',
    { timeout: 300_000 },
    async () => {
      const folder = freshCopy();
      const env = {
        PATH: process.env.PATH,
        HOME: process.env.HOME,
        XYMONDPORT: String(await freePort()),
        BIGBOARD_LISTEN: '127.0.0.1',
        BIGBOARD_WEB_LISTEN: `127.0.0.1:${await freePort()}`,
      };
      const xymon = (message) => execFileSync(findProgram('xymon'), [`127.0.0.1:${env.XYMONDPORT}`, message], { env });
      const lastUpdate = (name) => {
        const file = join(folder, 'var/rrd/web.example.com', name);
        return fs.existsSync(file) ? execFileSync('rrdtool', ['lastupdate', file], { encoding: 'utf8' }) : '';
      };
      const page = await openBrowser();
      const expectShown = async (url, column, color, text) => {
        await until(async () => (await page.goto(url)).ok() && (await page.locator(`body.${color}`).count()));
        await page.getByRole('link', { name: 'The shop' }).first().click();
        await page.locator(`a[href*="HOST=web.example.com"][href$="SERVICE=${column}"]`).first().click();
        await expect.poll(() => page.textContent('body')).toContain(text);
      };

      let server = await npmStart(folder, env);
      for (const column of ['cpu', 'disk', 'memory', 'procs']) {
        await expect.poll(() => String(xymon(`query localhost.${column}`))).toMatch(/^(?:green|yellow|red|clear) /);
        expect(String(xymon(`xymondlog localhost.${column}`))).not.toMatch(/Cannot read|No data|Expected string/);
      }
      xymon('status web,example,com.cpu yellow up: 2 days, 1 users, 90 procs, load=4.20\nGröße ✓');
      await expectShown(server.url, 'cpu', 'yellow', 'Größe ✓');
      await expect.poll(() => lastUpdate('la.rrd')).toMatch(/: 420\n/);
      expect(String(xymon('query localhost.xymond'))).toBe('green \n');

      await server.stop('SIGTERM');
      fs.rmSync(join(folder, 'var/www'), { recursive: true });
      server = await npmStart(folder, env);
      await expectShown(server.url, 'cpu', 'yellow', 'Größe ✓');

      xymon('status web,example,com.disk red full\nFilesystem 1K Used Free Use% Mounted on\n/dev/sda1 100 99 1 99% /');
      await expect.poll(() => lastUpdate('disk,root.rrd')).toMatch(/: 99 99\n/);
      const temporary = join(folder, 'var/tmp');
      const journals = () => fs.readdirSync(temporary).filter((name) => name.includes('journal'));
      await until(() => journals().some((name) => fs.readFileSync(join(temporary, name), 'latin1').includes('sda1')));
      await server.stop('SIGKILL');
      fs.rmSync(join(folder, 'var/www'), { recursive: true });
      server = await npmStart(folder, env);
      await expectShown(server.url, 'disk', 'red', '/dev/sda1');
      await expectShown(server.url, 'cpu', 'red', 'Größe ✓');
      expect(lastUpdate('la.rrd') + lastUpdate('disk,root.rrd')).toMatch(/: 420\n.*: 99 99\n/s);
      await server.stop('SIGINT');
    },
  );
});
