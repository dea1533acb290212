import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { httpReceiver } from '../support/alerts.js';
import { startNats } from '../support/nats.js';
import { describeWithPeers } from '../support/peers.js';
import { Site, until } from '../support/site.js';

/** Two homes whose daemons know nothing of NATS, so that the test gives each its role and its board. */
async function pair(names) {
  const [nats, hook] = await Promise.all([startNats(1, 'max_payload: 65536'), httpReceiver()]);
  const replies = [];
  const flaky = await httpReceiver(replies);
  const rules = `HOST=db WEBHOOK ${hook.url} RECOVERED\nHOST=web WEBHOOK ${flaky.url} RECOVERED\n`;
  const home = async (name, role) => {
    const hosts = `127.0.0.1 ${name}\n127.0.0.3 db\n127.0.0.2 web\n`;
    const env = { MACHINE: name, MACHINEDOTS: name, XYMONSERVERHOSTNAME: name };
    const site = await Site.create({ hosts, env, files: { 'etc/alerts.cfg': rules } });
    await site.startDaemon();
    Object.assign(site.env, nats.env);
    site.become = (next) => (
      site.write('tmp/role', `${next} 0`),
      fs.renameSync(site.path('tmp/role'), site.path('tmp/xymond.role'))
    );
    site.start = () => (site.worker = site.spawn('xymond_channel', '--channel=page', '--group=pager', 'xymond_alert'));
    site.kill = () => (site.worker.kill('SIGKILL'), site.worker.ended);
    site.column = () => site.send(`xymondlog ${name}.alerts`);
    site.told = async () => (await site.run('history')).out.match(/notification/g)?.length ?? 0;
    site.become(role);
    site.start();
    return site;
  };
  const [a, b] = await Promise.all([home(names[0], 'leader'), home(names[1], 'standby')]);
  await until(async () => (await a.column()) && b.worker.err.includes('connected to NATS'));
  const heard = ({ requests }) =>
    requests.flatMap(({ json }) => json.alerts.map(({ kind, column }) => `${kind} ${column}`));
  const both = (message) => Promise.all([a.send(message), b.send(message)]);
  return { nats, a, b, both, replies, heard: () => heard(hook), tried: () => heard(flaky) };
}

describeWithPeers(['nats-server'], 'the alert workers of two machines', () => {
  test('a new leader goes on from what the last one sent, and the last one learns what followed', async () => {
    const { a, b, both, replies, heard, tried } = await pair(['one', 'two']);
    replies.push([503], [503]);
    await both('status web.late red Not delivered at first');
    await until(() => tried().length === 1);
    await both(`status db.open red Larger than a message\n${'x'.repeat(200_000)}`);
    await both('status db.ends red');
    await until(async () => (await b.told()) === 2);
    await a.kill();
    expect(await until(b.column)).toContain('green Standing by');

    // Only the board knows of the first two. The messages of the blip wait in the worker.
    await b.send('status db.ends green');
    await b.send('status db.new red');
    a.become('standby');
    b.become('joining');
    await b.send('status db.blip red');
    await b.send('status db.blip green');
    await b.send('status db.open red Still');
    expect(heard()).toEqual(['alert open', 'alert ends']);
    b.become('leader');
    await until(() => heard().length >= 6 && tried().length === 3);
    expect(heard().slice(2).sort()).toEqual(['alert blip', 'alert new', 'recovered blip', 'recovered ends']);
    await until(async () => (await b.told()) === 7);

    // The first worker was down all that time, and starts in charge, with a report waiting for it.
    await b.kill();
    await a.send('status db.ends green');
    await a.send('status db.new red');
    a.become('leader');
    a.start();
    await a.send('status db.open green');
    await until(async () => heard().length >= 7 && (await a.told()) >= 8);
    expect([heard().slice(6), tried().length, await a.told()]).toEqual([['recovered open'], 3, 8]);
  });

  test('a worker that is alone alerts, and hands over what it owes when NATS is back empty', async () => {
    const { nats, a, b, both, replies, heard, tried } = await pair(['same', 'same']);
    const [server] = nats.servers;
    await both('status db.before red');
    await until(async () => (await b.told()) === 1);
    await server.kill();
    fs.rmSync(path.join(path.dirname(server.file), server.name), { recursive: true });
    a.become('alone');
    expect(await b.column()).toBe('');
    b.become('alone');
    await until(b.column);
    replies.push([429, '', { 'retry-after': '4' }]);
    await a.send('status db.first red');
    await b.send('status db.second red');
    await b.send('status web.owed red');
    await until(() => heard().length === 3 && tried().length === 1);

    b.become('standby');
    await a.send('status db.second green');
    await a.send('status web.owed green');
    a.become('leader');
    await server.start();
    await until(() => heard().length >= 4 && tried().length >= 3);
    expect([heard().slice(3), tried()]).toEqual([['recovered second'], ['alert owed', 'alert owed', 'recovered owed']]);
    await until(async () => (await a.told()) === 6 && (await b.told()) === 6);
    expect(b.read('log/notifications.log')).not.toContain('owed');
    expect(await b.column()).not.toContain('Standing by');
  });
});
