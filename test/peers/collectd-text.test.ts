import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { converse, startCollectd, startInProcess, startReceiver } from '../support/collectd.js';
import { describeWithPeers } from '../support/peers.js';
import { RUNNER, scriptFolder } from '../support/programs.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, until } from '../support/site.js';

const run = async (program, ...args) => (await promisify(execFile)(program, args)).stdout;

const THRESHOLDS = `LoadPlugin threshold
<Plugin threshold>
  <Type "voltage">
    WarningMax 2
  </Type>
  <Host "h">
    <Plugin "p">
      Instance "i"
      <Type "load">
        Instance "t"
        DataSource "midterm"
        WarningMin 0.5
        WarningMax 20000000
        FailureMin 0.00001
        FailureMax 123456789
        Hysteresis 0.25
        Hits 3
      </Type>
    </Plugin>
  </Host>
</Plugin>
`;

const PUTS = String.raw`LISTVAL
PUTVAL h/load/load 1700000000.25:1:2.5:U
putval h/p/derive interval=60 1700000000:1
PUTVAL h/p/derive interval=60 1700000004:11
PUTVAL h/p/counter 1700000000:18446744073709551610 1700000010:4
PUTVAL "h/p/gauge-a \"b\\ ${'\xc3\xa0'}" interval=x 1700000000:-1.5e-7
PUTVAL h-2/p/gauge 1700000000:inf
PUTVAL h/p/gauge interval=5
PUTVAL h/p/gauge 1700000000:1:2
PUTVAL h/p/gauge 0:1
PUTVAL h/p/derive N:U
PUTVAL h/p/nosuch N:1
PUTVAL foo N:1
PUTVAL h/p/gauge
PUTVAL "h/p/gauge N:1

PUTNOTIF
PUTNOTIF severity=okay message=x
PUTNOTIF severity=okay time=N message=x
PUTNOTIF severity=okay time=1
PUTNOTIF severity=bad time=1 message=x
PUTNOTIF severity=okay time=1 foo=1
PUTNOTIF severity=okay time=1 message="x" y
PUTNOTIF message="a b" Severity=FAILURE time=1.5 host=h plugin=p plugin_instance=i type=t type_instance=u s:k=v
PUTVAL /p/voltage 1700000000:5`.split('\n');

const QUESTIONS = String.raw`LISTVAL
LISTVAL x
GETVAL h/load/load
GETVAL h/p/derive
GETVAL h/p/counter
GETVAL h-2/p/gauge
getval "h/p/gauge-a \"b\\ ${'\xc3\xa0'}"
GETVAL h/p/gauge
GETVAL
GETVAL foo
GETVAL h/load/load x
GETTHRESHOLD h/p-i/load-t
GETTHRESHOLD x/y/voltage-z
GETTHRESHOLD h/load/load
GETTHRESHOLD
GETTHRESHOLD foo
GETTHRESHOLD h/load/load x
FLUSH
FLUSH timeout=-1 plugin=a plugin=b identifier=h/p/gauge identifier=h/load/load
FLUSH foo=1
FLUSH timeout=x
FLUSH identifier=foo
BOGUS x`.split('\n');

describeWithPeers(['collectd'], "beside Debian's collectd", () => {
  test('one conversation gets the same replies, and tells a program the same', async () => {
    const folder = scriptFolder({ keep: 'cat > "$1.$$" && mv "$1.$$" "$1.$$.done"' });
    const shared = (name) =>
      `${THRESHOLDS}LoadPlugin exec\n<Plugin exec>\nNotificationExec "${RUNNER}" "${folder}/keep" "${folder}/${name}"\n</Plugin>\n`;
    const socket = join(scratchFolder(), 's');
    const real = await startCollectd(shared('real'));
    await startInProcess(
      `Hostname "agent"\n${shared('ours')}LoadPlugin unixsock\n<Plugin unixsock>\nSocketFile "${socket}"\n</Plugin>`,
    );
    expect(await converse(socket, PUTS)).toBe(await converse(real.socket, PUTS));
    const told = (name) =>
      fs
        .readdirSync(folder)
        .filter((file) => file.startsWith(name) && file.endsWith('.done'))
        .map((file) => fs.readFileSync(join(folder, file), 'latin1'))
        .sort();
    // The last value crosses a threshold, so after its notification all the values have arrived.
    await until(() => told('real').length === 2 && told('ours').length === 2);
    expect(told('ours')).toEqual(told('real'));
    expect(await converse(socket, QUESTIONS)).toBe(await converse(real.socket, QUESTIONS));
  });

  test.each([
    ['JSON', false],
    ['Command', false],
    ['JSON', true],
    ['Command', true],
  ])('write_http in the format %s, with StoreRates %s', async (format, storesRates) => {
    const port = await freePort();
    const ours = await startInProcess(
      `LoadPlugin http_listener\n<Plugin http_listener>\nListen "127.0.0.1" "${port}"
      AuthFile "@DIR@/users"\nStoreRates ${storesRates}\n</Plugin>`,
      { users: 'web1: se cret\n' },
    );
    const agent = await startCollectd(`LoadPlugin write_http\n<Plugin write_http>\n<Node "n">
      URL "http://127.0.0.1:${port}/collectd"\nFormat ${format}\nStoreRates ${storesRates}\nNotifications true
      User "web1"\nPassword "se cret"\n</Node>\n</Plugin>`);
    await converse(agent.socket, [
      'PUTVAL "h/load/load-a b" interval=30 meta:k="v" 1700000000.5:1:0.5:U',
      'PUTVAL h/p/counter 1700000000:18446744073709551605 1700000004:18446744073709551615',
      'PUTNOTIF severity=warning time=1700000002 host=h plugin=df plugin_instance=root type=df_complex type_instance=used s:k=v message="hi there"',
    ]);
    await until(async () => (await converse(agent.socket, ['FLUSH'])) && ours.written.length === 3);
    const meta = { 'network:ip_address': '127.0.0.1', 'network:username': 'web1' };
    expect(ours.written).toMatchObject([
      { name: 'h/load/load-a b', timeSec: 1700000000.5, intervalSec: 30, values: [1, 0.5, NaN], meta },
      { name: 'h/p/counter', rates: [NaN] },
      { name: 'h/p/counter', rates: [2.5], values: [storesRates ? 2.5 : 2n ** 64n - 1n] },
    ]);
    const id = { host: 'h', plugin: 'df', pluginInstance: 'root', type: 'df_complex', typeInstance: 'used' };
    expect(ours.notifications).toEqual([
      { id, severity: 'WARNING', timeSec: 1700000002, message: 'hi there', meta: { k: 'v' } },
    ]);
    expect(ours.troubles()).toEqual([]);
  });
});

const PERL = `use Collectd::Unixsock; use JSON::PP;
my $c = Collectd::Unixsock->new($ARGV[0]) or die;
my %id = (host => 'monitor', plugin => 'ups', type => 'voltage', type_instance => 'line 1');
print encode_json({
  putval => $c->putval(%id, time => 1700000001, interval => 60, values => [230]),
  getval => $c->getval(%id),
  listval => [$c->listval],
  filtered => [$c->listval_filter(plugin => 'ups')],
  getthreshold => $c->getthreshold(%id),
  putnotif => $c->putnotif(host => 'monitor', plugin => 'backup', severity => 'failure', time => time, message => 'no tape'),
  flush => $c->flush(timeout => 1, plugins => ['rrdtool'], identifier => [\\%id]),
});`;

describeWithPeers(['collectdctl', 'perl', '/usr/share/perl5/Collectd/Unixsock.pm'], "collectd's clients", () => {
  test('use the socket of a receiver, also after it was killed', async () => {
    const site = await startReceiver(`Hostname "monitor"\nLoadPlugin unixsock\n${THRESHOLDS}`);
    site.receiver.kill('SIGKILL');
    await until(() => site.receiver.signalCode);
    await site.startReceiver();
    const socket = site.path('tmp/collectd.sock');
    const control = (...args) => run('collectdctl', '-s', socket, ...args);
    await control('putval', 'monitor/load/load', 'interval=60', '1700000000:1:2.5:U');
    expect(await control('getval', 'monitor/load/load')).toBe(
      'shortterm=1.000000e+00\nmidterm=2.500000e+00\nlongterm=nan\n',
    );
    expect(await control('listval')).toBe('monitor/load/load\n');
    expect(await control('flush', 'timeout=1', 'plugin=rrdtool', 'identifier=monitor/load/load')).toBe('');
    await expect(control('getval', 'monitor/x/load')).rejects.toThrow('No such value');

    const line = { host: 'monitor', plugin: 'ups', type: 'voltage', type_instance: 'line 1' };
    expect(JSON.parse(await run('perl', '-e', PERL, socket))).toMatchObject({
      putval: 1,
      getval: { value: 230 },
      listval: [{ plugin: 'load', time: 1700000000 }, line],
      filtered: [line],
      getthreshold: { Type: 'voltage', 'Warning Max': '2' },
      putnotif: 1,
      flush: 1,
    });
    await until(async () => /^red[^]*no tape/.test(await site.column('monitor', 'backup')));
    await until(async () => (await site.column('monitor', 'ups')).startsWith('yellow'));
  });
});
