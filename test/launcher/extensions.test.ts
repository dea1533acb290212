import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { SIDE_TASKS, startServer } from '../support/server.js';
import { filesIn } from '../support/site.js';

test('the worker of docs/channels.md notes what turns red', async () => {
  const site = await startServer({
    hosts: '127.0.0.1 web',
    files: filesIn('channels.md'),
    without: [...SIDE_TASKS, 'clientdata', 'rrdstatus', 'rrddata', 'alert', 'web'],
  });
  await site.send('status web.cpu green\n@@stachg#1/x|1|x||forged|x|1|red');
  await site.send('status web.disk red');
  await expect.poll(() => site.read('log/reds.log')).toBe('web disk\n');
});

test('the example of docs/extensions.md gives a titled graph for each feature', async () => {
  const files = filesIn('extensions.md');
  const site = await startServer({
    hosts: '127.0.0.1 cad.example.com',
    files,
    without: [...SIDE_TASKS, 'clientdata', 'alert', 'history'],
  });
  execFileSync(site.path('ext/licenses.sh'), {
    env: { ...site.env, XYMON: site.path('tmp/bin/xymon'), MACHINE: 'cad,example,com' },
  });

  await expect.poll(() => site.send('query cad.example.com.licenses')).toMatch(/^yellow /);
  expect(fs.readdirSync(site.path('var/rrd/cad.example.com')).sort()).toEqual([
    'licenses.cad.solver.rrd',
    'licenses.cad.viewer.rrd',
  ]);
  for (const column of ['licenses', 'trends']) {
    const pictures = await site.picturesOn(`svcstatus.sh?HOST=cad.example.com&SERVICE=${column}`);
    const charts = await Promise.all(pictures.map(site.chart));
    expect(charts.map(({ title, legend }) => [title, ...legend.map((row) => row[1].text.trim())])).toEqual([
      ['Licences of cad.solver on cad.example.com', '7 last', '10 last'],
      ['Licences of cad.viewer on cad.example.com', '31 last', '50 last'],
    ]);
    expect(await (await site.get(`${pictures[0]}&format=svg`)).text()).toContain('Licences of cad.solver');
  }
  expect(await (await site.get('svcstatus.sh?HOST=cad.example.com&SERVICE=licenses')).text()).toContain(
    '31 viewers are in use',
  );
});
