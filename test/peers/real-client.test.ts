import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { openBrowser } from '../support/browser.js';
import { describeWithPeers } from '../support/peers.js';
import { SIDE_TASKS, startServer } from '../support/server.js';
import { scratchFolder } from '../support/site.js';

const CLIENT_HOME = '/usr/lib/xymon/client';
const SCRIPT = `${CLIENT_HOME}/bin/xymonclient.sh`;
const HOST = 'real.example.com';

async function runClient(site, folder) {
  const env = {
    ...{
      PATH: `${process.env.PATH}:/sbin:/usr/sbin`,
      XYMONHOME: CLIENT_HOME,
      XYMON: `${CLIENT_HOME}/bin/xymon`,
      XYMONTMP: folder,
    },
    ...{ XYMSRV: '127.0.0.1', XYMONDPORT: String(site.port), MACHINEDOTS: HOST, MACHINE: HOST.replaceAll('.', ',') },
    ...{ SERVEROSTYPE: 'linux', CONFIGCLASS: 'linux', XYMONOSSCRIPT: 'xymonclient-linux.sh' },
  };
  const script = spawn(SCRIPT, { env, cwd: folder, detached: true, stdio: 'ignore' });
  // It leaves a vmstat behind, which would run for five minutes.
  onTestFinished(() => void process.kill(-script.pid));
  expect((await once(script, 'exit'))[0]).toBe(0);
}

describeWithPeers([SCRIPT, 'chromium', 'netstat', 'vmstat'], "Debian's client script", () => {
  test('gets its columns and graphs', { timeout: 120_000 }, async () => {
    const folder = scratchFolder({ 'app.log': 'all well\ndisk FAILURE <sda>\n' });
    const site = await startServer({
      hosts: `127.0.0.1 ${HOST}`,
      // The report lists this machine's connections, of which other tests open thousands.
      env: { MAXMSG_CLIENT: '16384' },
      without: [...SIDE_TASKS, 'alert', 'history'],
      files: {
        'etc/client-local.cfg': `[linux]\nlog:${folder}/app.log:10240\nfile:${folder}/app.log\n`,
        'etc/analysis.d/real.cfg': `HOST=${HOST}\nLOAD 999 999\nUP 0\nDISK * 101 101\nINODE * 101 101\nMEMACT 101 101\nMEMSWAP 101 101
          PROC xymonclient.sh TRACK=client\nPORT LOCAL=nowhere MIN=0 TRACK=none\nPORT LOCAL=%^127 STATE=LISTEN
          LOG %app.log FAILURE\nFILE %app.log yellow size>1K TRACK=log`,
      },
    });
    // The first run fetches the list of logs, and the second reports them with the vmstat of the time between.
    await runClient(site, folder);
    execFileSync('sh', ['-c', `vmstat 1 2 >xymon_vmstat.${HOST}`], { cwd: folder });
    await runClient(site, folder);

    const board = async () => (await site.send(`xymondboard host=${HOST} fields=testname,color`)).trim().split('\n');
    const wanted = 'cpu|green disk|green inode|green memory|green procs|green ports|green msgs|red files|yellow';
    await expect.poll(board).toEqual(expect.arrayContaining(wanted.split(' ')));
    const services = async (column) =>
      (await site.picturesOn(`svcstatus.sh?HOST=${HOST}&SERVICE=${column}`)).map(
        (url) => /service=([^&]+)/.exec(url)[1],
      );
    await expect
      .poll(() => services('trends'))
      .toEqual(expect.arrayContaining('la users vmstat memory disk netstat processes ports files clock'.split(' ')));
    for (const [column, graph] of Object.entries({
      cpu: 'la',
      disk: 'disk',
      memory: 'memory',
      procs: 'processes',
      ports: 'ports',
      files: 'files',
    })) {
      expect(await services(column)).toContain(graph);
    }
    for (const url of await site.picturesOn(`svcstatus.sh?HOST=${HOST}&SERVICE=trends`)) {
      expect((await site.get(url)).headers.get('content-type'), url).toBe('image/png');
      expect((await site.chart(url)).notes, url).toEqual([]);
    }

    const page = await openBrowser();
    await page.goto(site.url(`svcstatus.sh?HOST=${HOST}&SERVICE=msgs`));
    expect(await page.textContent('.report')).toContain('disk FAILURE <sda>');
    await page.locator('.report a').first().click();
    expect(await page.textContent('body')).toMatch(/^\[msgs:.*app\.log\]\n[^]*all well/);
    await page.goto(site.url(`svcstatus.sh?HOST=${HOST}&SERVICE=memory`));
    await expect.poll(() => page.textContent('trend-graph')).toMatch(/actual +\d+\.\d% last/);
  });
});
