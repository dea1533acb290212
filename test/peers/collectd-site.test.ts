import { expect, test } from 'vitest';
import { converse, startCollectd } from '../support/collectd.js';
import { describeWithPeers } from '../support/peers.js';
import { SIDE_TASKS, startServer } from '../support/server.js';
import { freePort } from '../support/ports.js';
import { filesIn, scratchFolder, until } from '../support/site.js';

describeWithPeers(['collectd'], 'the set-up of docs/collectd.md', () => {
  test('gives columns, alerts and history, keeps apart from a Xymon client, and goes purple without the agent', async () => {
    const port = await freePort();
    const { 'agent.conf': agentConf, ...files } = filesIn('collectd.md');
    const onLoopback = (text) =>
      text.replace(/"(?:0\.0\.0\.0|monitor\.example\.com)" "25826"/, `"127.0.0.1" "${port}"`);
    const folder = scratchFolder({
      passwd: 'agents: a long password\n',
      'page.sh': '#!/bin/sh\necho "$BBSVCNAME $BBCOLORLEVEL" >>"$XYMONHOME/paged"\n',
    });
    const site = await startServer({
      hosts: '127.0.0.1 monitor\n127.0.0.1 db1.example.com # CLIENT:agent\n',
      without: [...SIDE_TASKS, 'clientdata'],
      files: {
        ...files,
        'etc/collectd.conf': onLoopback(files['etc/collectd.conf'])
          .replace(/Max \d+/g, '$&00')
          .replace('/etc/collectd', folder),
        'etc/alerts.cfg': `HOST=db1.example.com\n  SCRIPT ${folder}/page.sh pager\n`,
      },
    });
    const query = (column) => site.send(`query db1.example.com.${column}`);
    await until(() => site.send('query monitor.collectd'));
    const agent = await startCollectd(
      `Interval 0.5\nLoadPlugin memory\n${onLoopback(agentConf).replace(/FlushInterval \d+/, 'FlushInterval 0.25')}`,
    );
    await expect.poll(() => query('load')).toMatch(/^green /);
    await expect.poll(() => query('memory')).toMatch(/^green <!-- collectd/);

    await site.send('status db1,example,com.memory green from the client');
    await expect.poll(() => query('collectd-memory')).toMatch(/^green <!-- collectd/);
    expect(await query('memory')).toBe('green from the client\n');

    await converse(agent.socket, [
      'PUTVAL agent/batch/load interval=600 N:1:2000:1',
      'PUTVAL stranger/load/load interval=600 N:1:1:1',
      'PUTNOTIF host=agent plugin=backup severity=warning time=1700000000 message="no tape"',
    ]);
    await expect.poll(() => site.read('paged').trim().split('\n').sort()).toEqual(['backup yellow', 'batch red']);
    expect(await site.send('ghostlist')).toMatch(/^stranger\|127.0.0.1\|/);
    await agent.stop();
    await expect.poll(() => query('load')).toMatch(/^purple .*stopped coming/);
    await expect
      .poll(async () => (await site.get('history.sh?HISTFILE=db1,example,com.load')).text())
      .toMatch(/class="change".*mark green.*mark purple/);
  });
});
