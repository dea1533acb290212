import fs from 'node:fs';
import { userInfo } from 'node:os';
import { expect, test } from 'vitest';
import { bigboard, runProgram, startHome } from '../support/operations.js';
import { describeWithPeers, findProgram } from '../support/peers.js';
import { scratchFolder, until, writeFile } from '../support/site.js';

const USER = `--user=${userInfo().username}`;

describeWithPeers(['systemd-analyze'], 'the unit', () => {
  test.each([
    { options: [], mostExposure: 3, isTight: true },
    { options: ['--allow-setuid'], mostExposure: 9, isTight: false },
  ])('with $options passes systemd-analyze', async ({ options, mostExposure, isTight }) => {
    const settings =
      'XYMONRRDS="/srv/trends"\nBIGBOARD_WEB_LISTEN="127.0.0.1:443"\nBIGBOARD_SMTP_URL="smtp://127.0.0.1"\n';
    const top = scratchFolder({ 'a $b 5%/etc/xymonserver.cfg': settings });
    const { out } = await bigboard('systemd', '--home', `${top}/a $b 5%`, '--user=daemon', ...options);
    const unit = `${top}/bigboard.service`;
    writeFile(unit, out);
    expect(out).toContain(`start --home "${top}/a $$b 5%%"\n`);
    expect(out).toContain('ReadWritePaths=-/srv/trends\n');
    expect(out).toContain('AmbientCapabilities=CAP_NET_RAW CAP_NET_BIND_SERVICE\n');
    expect(/^(?:NoNewPrivileges|SystemCallFilter)=/m.test(out)).toBe(isTight);
    expect(await runProgram(['systemd-analyze', 'verify', unit])).toEqual({ code: 0, out: '', err: '' });
    const security = await runProgram(['systemd-analyze', 'security', '--offline=true', unit]);
    expect(Number(/exposure level .*: ([\d.]+)/.exec(security.out)[1])).toBeLessThan(mostExposure);
  });
});

describeWithPeers(['logrotate'], 'logs', () => {
  test('go on in the new file after logrotate, and ours after a plain move too', async () => {
    const home = scratchFolder({
      'etc/hosts.cfg': '127.0.0.1 web\n',
      'etc/alerts.cfg': 'HOST=*\n SCRIPT true oncall\n',
      'ext/tick': '#!/bin/sh\nwhile echo tick; do sleep 0.1; done\n',
      'etc/tasks.cfg': `[xymond]\nCMD xymond --debug\nLOGFILE $XYMONSERVERLOGS/xymond.log\n[web]\nCMD web
        [alert]\nNEEDS xymond\nCMD xymond_channel --channel=page xymond_alert
        [cat]\nNEEDS xymond\nCMD xymond_channel --channel=status --log=$XYMONHOME/other/cat.out cat
        [tick]\nCMD $XYMONHOME/ext/tick\nLOGFILE $XYMONSERVERLOGS/tick.log\n`,
    });
    const site = await startHome(home);
    const logs = ['var/log/xymond.log', 'other/cat.out', 'var/log/notifications.log'];
    const report = async (column, files) => {
      await site.send(`status web.${column} red down`);
      await until(() => files.every((file) => site.read(file).includes(column)) && site.read('var/log/tick.log'));
    };
    await report('first', logs);
    site.write('logrotate.conf', (await bigboard('logrotate', '--home', home, USER)).out);
    const rotation = [findProgram('logrotate'), '--force', `--state=${home}/state`, `${home}/logrotate.conf`];
    expect(await runProgram(rotation)).toMatchObject({ code: 0, err: '' });
    await report('second', logs);
    for (const file of [...logs, 'var/log/tick.log']) {
      expect(fs.existsSync(site.path(`${file}.1.gz`))).toBe(true);
      expect(site.read(file)).not.toMatch(/first|\0/);
    }
    const ours = [logs[0], logs[2]];
    for (const file of ours) fs.renameSync(site.path(file), site.path(`${file}.old`));
    await report('third', ours);
  });
});
