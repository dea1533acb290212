import fs from 'node:fs';
import { expect, test } from 'vitest';
import { converse, sample, startCollectd, startInProcess, startReceiver } from '../support/collectd.js';
import { describeWithPeers } from '../support/peers.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/site.js';
import { packetOf, udpPeer } from '../support/udp.js';

const LEVELS = ['None', 'Sign', 'Encrypt'];
const USERS = 'agent: s3cret pässword\n';
const network = (...lines) => `LoadPlugin network\n<Plugin network>\n${lines.join('\n')}\n</Plugin>\n`;

const listen = ({ host = '127.0.0.1', port, level }, authFile) =>
  `<Listen "${host}" "${port}">\nSecurityLevel ${level}\nAuthFile "${authFile}"\n</Listen>`;

function server({ host = '127.0.0.1', port, level, password = 's3cret pässword' }) {
  const login = level === 'None' ? '' : `SecurityLevel ${level}\nUsername "agent"\nPassword "${password}"`;
  return `<Server "${host}" "${port}">\n${login}\n</Server>`;
}

describeWithPeers(['collectd'], "the network plugin and Debian's collectd", () => {
  test("an agent's values reach the board at each level and over IPv6, and a wrong password does not", async () => {
    const doors = { ipv6: { host: '::1', port: await freePort(), level: 'Encrypt' } };
    for (const level of LEVELS) doors[level.toLowerCase()] = { port: await freePort(), level };
    const thresholds = 'LoadPlugin threshold\n<Plugin threshold>\n<Type "load">\nFailureMax 5\n</Type>\n</Plugin>';
    const listens = Object.values(doors).map((each) => listen(each, '@DIR@/etc/users'));
    const site = await startReceiver(network(...listens) + thresholds, {
      hosts: ['monitor', 'intruder', ...Object.keys(doors)].map((host) => `127.0.0.1 ${host}\n`).join(''),
      files: { 'etc/users': USERS },
    });
    const report = async (host, servers, ...more) => {
      const agent = await startCollectd(network(...servers.map(server)));
      await converse(agent.socket, [`PUTVAL ${host}/load/load interval=300 N:7.25:2:1`, ...more]);
      await until(async () => (await converse(agent.socket, ['LISTVAL'])).includes(host));
      await agent.stop();
    };
    const notice = (host) =>
      `PUTNOTIF severity=warning time=${Date.now() / 1000} host=${host} plugin=ups message="on battery"`;
    await Promise.all([
      report(
        'intruder',
        [doors.sign, doors.encrypt].map((each) => ({ ...each, password: 'wrong' })),
      ),
      ...Object.entries(doors).map(([host, door]) => report(host, [door], notice(host))),
    ]);

    for (const host of Object.keys(doors)) {
      await expect.poll(() => site.column(host, 'load')).toMatch(/^red.*7\.25/s);
      await expect.poll(() => site.column(host, 'ups')).toMatch(/^yellow.*on battery/s);
    }
    await expect
      .poll(() => site.column('monitor', 'collectd'))
      .toMatch(/2 packets had a wrong password or were altered/);
    expect(await site.column('monitor', 'collectd')).toMatch(/Packets lost in the kernel\D*0\n/);
    expect(await site.column('intruder', 'load')).toBe('');
  });

  test.each(LEVELS)('a server of level %s takes the values and notifications that are passed on', async (level) => {
    const [door, port, agent] = [{ port: await freePort(), level }, await freePort(), await udpPeer()];
    const outputs = `LoadPlugin logfile\n<Plugin logfile>\nFile stdout\n</Plugin>
      LoadPlugin csv\n<Plugin csv>\nDataDir "@DIR@/csv"\n</Plugin>\n`;
    const real = await startCollectd(outputs + network(listen(door, '@DIR@/users')), { users: USERS });
    const ours = await startInProcess(network(`Listen "127.0.0.1" "${port}"`, server(door), 'Forward true'));
    // Enough to fill several packets to the size that collectd takes.
    const many = Array.from({ length: 300 }, (_, index) => sample(`h/p-${index}/gauge-x`, index));
    const counters = sample('h/interface-eth0/if_octets', [2n ** 63n - 1n, 5], { timeSec: 1_700_000_000.25 });
    await agent.send(packetOf([...many, counters]), port);
    ours.bus.notify({ id: counters.id, timeSec: 1_700_000_000, severity: 'FAILURE', message: 'link down' });

    await expect.poll(() => converse(real.socket, ['LISTVAL'])).toMatch(/^301 Values found/);
    expect(await converse(real.socket, ['GETVAL h/p-299/gauge-x'])).toContain('value=2.990000e+02');
    await real.stop();
    const folder = `${real.folder}/csv/h/interface-eth0`;
    expect(fs.readFileSync(`${folder}/${fs.readdirSync(folder)[0]}`, 'utf8')).toContain(
      '1700000000.250,9223372036854775807,5',
    );
    expect(real.log).toMatch(/FAILURE.*plugin_instance = eth0.*link down/);
    expect(ours.troubles()).toEqual([]);
  });
});
