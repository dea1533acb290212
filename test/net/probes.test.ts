import fs from 'node:fs';
import { expect, test } from 'vitest';
import { describeInLab, netRun } from '../support/lab.js';
import { ROOT, until } from '../support/site.js';

describeInLab([], 'xymonnet', (lab) => {
  const run = async (hosts, { options = [], ...rest } = {}) => netRun(await lab.site({ hosts, ...rest }), ...options);
  const labFile = (name) => fs.readFileSync(`${lab.folder}/${name}`);
  const colorsOf = ({ statuses }) =>
    Object.fromEntries(Object.entries(statuses).map(([name, text]) => [name, text.split(' ')[0]]));

  /** Each row has the tags of a host, a column, and what its status must look like. */
  async function check(rows, settings) {
    const hosts = rows.map(([tags], index) => `127.0.0.1 h${index} # testip noconn ${tags}\n`).join('');
    const result = await run(hosts, settings);
    rows.forEach(([tags, column, form], index) =>
      expect.soft(result.statuses[`h${index}.${column}`], tags).toMatch(form),
    );
    return result;
  }

  test('a server speaks first, and gets one command at a time', async () => {
    await check([
      ['smtp', 'smtp', /^green.*220 mail.test ESMTP/s],
      ['submission', 'submission', /^green.*220 mail.test/s],
      ['smtps', 'smtps', /^green/],
      ['smtp:587:s', 'smtp', /^green.*OrdaSTLe.*220 mail.test/s],
      ...Array(20).fill(['imaps', 'imaps', /^green.*\* OK ready/s]),
    ]);
    const old = '[smtp]\nsend "ehlo xymonnet\\r\\nquit\\r\\n"\nexpect "220"\noptions banner\nport 587\n';
    await check([['smtp', 'smtp', /^green/]], { files: { 'etc/protocols.cfg': old } });
    expect(fs.existsSync(`${lab.folder}/rudeness`)).toBe(false);
  });

  test('STARTTLS gives a certificate, and its lack is shown', async () => {
    await check([
      ...['smtp', 'imap', 'pop3', 'ldap'].flatMap((name) => [
        [`${name}:starttls`, name, /^green/],
        [
          `${name}:starttls`,
          'sslcert',
          new RegExp(`^yellow.*for ${name} expires in 19 days.*CN=mail.test.*sha256WithRSA`, 's'),
        ],
      ]),
      ['smtp:587:starttls', 'smtp', /^yellow.*Expected "220", but got "250-mail/s],
    ]);
  });

  test('a dialogue of several steps runs as written', async () => {
    const steps =
      'port 2006\nsend "one\\n"\nexpect "::ffff:127.0.0.9 said one"\nsend "two\\n"\nexpect "::ffff:127.0.0.9 said ';
    const files = {
      'etc/protocols.d/own.cfg': `[good]\n${steps}two"\n[bad]\n${steps}three"\n[late]\nport 2006\nexpect "::"\nsend x`,
    };
    await check(
      [
        ['good', 'good', /^green/],
        ['bad', 'bad', /^yellow.*Expected ".*three", but got ".*two/s],
        ['good@127.0.0.8', 'good', /^yellow.*got "::ffff:127.0.0.8/s],
        ['late', 'late', /^green/],
      ],
      { files, options: ['--source-ip=127.0.0.9'] },
    );
  });

  test('certificates: by SNI, by name and by chain', async () => {
    const files = {
      'certs/own.crt': labFile('www.crt'),
      'certs/client.pem': labFile('client.pem'),
      'certs/client.pass': 'phrase\r\n',
    };
    await check(
      [
        ['https://shop.test/', 'sslcert', /^red.*expires in 2 days/s],
        ['cont;https://127.0.0.1/echo;.', 'content', /From \S+ false/],
        ['https://www.test/ sslname', 'sslcert', /^green/],
        ['https://mail.test/ sslname', 'sslcert', /^red.*is not for mail.test, but for DNS:www.test/s],
        ['https://www.test/ sslchain', 'sslcert', /^red.*not trusted: DEPTH_ZERO_SELF_SIGNED_CERT/s],
        ['https://www.test/ sslverify=own.crt', 'sslcert', /^green/],
        ['https://mail.test/ sslverify=own.crt', 'http', /^green/],
        ['cont;https://CERT:client.pem@www.test/echo;client.test', 'content', /^green/],
        ['cont;httpsc://www.test/echo;TLSv1.2', 'content', /^green/],
        ['httpsm://www.test/', 'sslcert', /\(128 bits\)/],
        ['https://www.test:4430/', 'http', /^green/],
        ['httpsd://www.test:4430/', 'http', /^red DATE: SSL error.*protocol version, in the TLS handshake/s],
        ['ldaps://mail.test:636/o=lab', 'ldap', /^green.*\tl: There/s],
      ],
      { files },
    );
  });

  test('logins, cookies and proxies work, and no password is shown', async () => {
    const cookie = (domain, path, secure, end, name) => `${domain}\tTRUE\t${path}\t${secure}\t${end}\t${name}\t1\n`;
    const files = {
      'etc/netrc': 'machine shop.test\n  login ops password s3cret@\ndefault login ops password s3cret@',
      'etc/cookies': [
        ['.test', '/', 'FALSE', 0, 'a'],
        ['www.test', '/ec', 'FALSE', 0, 'b'],
        ['www.test', '/', 'TRUE', 0, 'c'],
        ['www.test', '/', 'FALSE', 5, 'd'],
        ['w.test', '/', 'FALSE', 0, 'e'],
      ]
        .map((each) => cookie(...each))
        .join(''),
    };
    const { out, err } = await check(
      [
        ['http://shop.test/private', 'http', /^green/],
        ['http://www.test/private', 'http', /^red/],
        ['http://ops:s3cret@@www.test/private', 'http', /^green/],
        ['cont;http://www.test/echo;.', 'content', /\nCookie: a=1; b=1\n/],
        [
          'cont;http://u:p@127.0.0.1:3128/http://far.test/echo;.',
          'content',
          /GET http:..far.test.echo .*Proxy-Authorization: Basic dTpw/s,
        ],
        ['http://127.0.0.1:3128/https://far.test/', 'sslcert', /for https:..far.test/],
        ['http://127.0.0.1:3128/https://other.test/', 'http', /^red DATE: The proxy refused \(code: 403\)/],
        [
          'http://ops:s3cret@www.test:99999/ http://ops:s3cret/x@www.test/ ldap://ops:s3cret@www.test/ ftp',
          'ftp',
          /^green/,
        ],
        ['ldap://127.0.0.1/o=lab ldaplogin=cn=ops,o=lab:s3cret2', 'ldap', /^red.*Invalid credentials/s],
      ],
      { files, options: ['--bb-proxy-syntax', '--report', '--dump', '--debug'] },
    );
    expect(err).toMatch(/hosts.cfg:8: expected a URL with a host/);
    expect(out + err).not.toContain('s3cret');
  });

  test("Xymon's defects are not repeated", async () => {
    await check([
      ['ftp:3 badftp:1:2:3', 'ftp', /^green.*Connection refused/s],
      ['ftp:3 badftp-*-0000-2400:0:0:5', 'ftp', /^yellow/],
      ['ftp:3 http://www.test/ depends=(ftp:h2/http)', 'ftp', /^red/],
      ['ftp:3 http://www.test/503 depends=(ftp:h3/http)', 'ftp', /^clear.*h3\/http/s],
      ['http://www.test/404 depends=(http:h0/ftp)', 'http', /^clear DATE: Not Found/],
      ['!http://www.test/', 'http', /^red/],
      ['!http://www.test:3/', 'http', /^green/],
      ['!cont;http://www.test/404;x', 'content', /^clear/],
      ['dns=six.test,ptr:::1', 'dns', /^green.*AAAA\t::1.*PTR\tsix.test/s],
      ['CONT;HTTP://www.test/;well', 'content', /^green/],
      ['~?ftp:3', 'ftp', /^clear.*orDAsTLe/],
      ['nocont;http://www.test/empty;x', 'content', /^green/],
      ['nosoap;http://www.test/echo;<a/>;<b/>', 'content', /^green.*<a\/>/s],
      ['ftp:3 ftp', 'ftp', /^red.*Connection refused.*220 Ready/s],
      ['httpstatus=none;http://www.test:3/;999;', 'none', /^green/],
      ['httpstatus=none;http://www.test:3/;...;', 'none', /^red/],
      ['dns=txt:long.test,ptr:127.0.0.1', 'dns', /^green.*6{250}.*PTR/s],
      ['ntp', 'ntp', /^green.*stratum 3, offset -?0\.\d+/s],
    ]);
  });

  test('servers that flood, drip or stay silent end at the time limit, with a short status', async () => {
    const { out } = await check(
      [
        ['http://www.test/flood', 'http', /^red DATE: Server timeout/],
        ['cont;http://www.test/flood;y', 'content', /^clear/],
        ['http://www.test:2003/', 'http', /^red/],
        ['ftp:2003', 'ftp', /^green/],
        ['smtp:2003:starttls', 'smtp', /^yellow/],
        ...[2002, 2003, 2004, 2005].flatMap((port) => [
          [`rpc:${port}`, 'rpc', /^red/],
          [`imaps:${port}`, 'imaps', /^red/],
          [`ldap://127.0.0.1:${port}/`, 'ldap', /^red/],
          [`ldaps://127.0.0.1:${port}/`, 'ldap', /^red/],
        ]),
        ['dns:3', 'dns', /^red.*Connection refused/s],
      ],
      { env: { NODE_OPTIONS: '--max-old-space-size=100' } },
    );
    expect(out.length).toBeLessThan(200_000);
  });

  test('IPv6 works throughout', async () => {
    const hosts =
      '0:0::1 a # testip ftp dns=www.test ntp rpc http://[::1]/ https://www.test=[::1]/ ldap://[::1]/o=lab apache\n0.0.0.0 six.test # ssh\n';
    const result = await run(hosts);
    expect(Object.entries(colorsOf(result)).filter(([, color]) => color !== 'green')).toEqual([['a.apache', 'Total']]);
    expect(Object.keys(result.statuses)).toHaveLength(11);
    expect(result.statuses['six.test.conn']).toContain('::1 is alive');
  });

  test('a name that does not resolve is said, but not with testip', async () => {
    const { statuses, err } = await run('127.0.0.1 gone.test # ssh\n127.0.0.1 lost.test # ssh testip\n', {
      options: ['--dnslog=/dev/stderr'],
    });
    expect(statuses['gone.test.ssh']).toMatch(/^green.*gone.test did not resolve \(no such name\)/s);
    expect(statuses['lost.test.ssh'] + err).not.toMatch(/resolve lost|did not resolve/);
  });

  test('a zone that never answers does not keep other names from their turn', async () => {
    const hosts = Array.from({ length: 700 }, (_, index) => `127.0.0.1 h${index}.dead.test # bbd:80\n`).join('');
    const { statuses } = await run(`${hosts}127.0.0.1 a # http://www.test/ http://localhost/`, {
      options: ['--noping', '--dns-timeout=5'],
    });
    expect(statuses['a.http']).toMatch(/^green/);
    expect(statuses['h699.dead.test.bbd']).toMatch(/^green.*did not resolve/s);
  });

  test('ping falls back to the system, and with no program says what to install', async () => {
    const hosts = '127.0.0.1 a # testip\n10.9.9.1 b # testip ssh trace\n';
    const files = {
      'bin/fping': '#!/bin/sh\nexit 127',
      'none/ping': '#!/bin/sh\nexit 127',
      own: '#!/bin/sh\nsed "s/$/ is alive ($1 ms)/"',
    };
    const site = await lab.site({ hosts, files, env: { PATH: `bin:${process.env.PATH}` } });
    const { statuses } = await netRun(site);
    expect(statuses['a.conn']).toMatch(/^green.*127.0.0.1 is alive \([\d.]+ ms\)/s);
    expect(statuses['b.conn']).toMatch(/^red.*Traceroute results:\ntraceroute to 10.9.9.1/s);
    site.env.PATH = `none:${site.env.PATH}`;
    const without = await netRun(site, '--report');
    expect(colorsOf(without)).toEqual({
      'a.conn': 'clear',
      'b.conn': 'clear',
      'b.ssh': 'red',
      'monitor.xymonnet': 'yellow',
    });
    expect(without.statuses['a.conn']).toContain('Install fping');
    Object.assign(site.env, { FPING: './own', FPINGOPTS: '42' });
    expect((await netRun(site, '--ping-tasks=2')).statuses['b.conn']).toMatch(/^green.*42 ms/s);
  });

  test('a lack of file descriptors turns nothing red', async () => {
    const hosts = Array.from(
      { length: 100 },
      (_, index) =>
        `127.0.0.1 h${index} # testip imaps ntp dns=www.test http://www.test/slow ldap://www.test/o=lab nosslcert\n`,
    );
    const site = await lab.site({ hosts: hosts.join('') });
    site.wrapper.push('prlimit', '--nofile=70');
    const result = await netRun(site, '--shuffle', '--timeout=20');
    expect(Object.values(colorsOf(result))).toEqual(Array(600).fill('green'));
    expect(result.err).toContain('ulimit');
  });

  test('one host by name has the colour of a full run, and leaves the counts alone', async () => {
    const site = await lab.site({ hosts: '10.9.9.1 gate # testip\n10.9.9.2 a # testip route:gate\n' });
    expect(colorsOf(await netRun(site, '--report', 'A'))).toEqual({ 'a.conn': 'yellow', 'monitor.xymonnet': 'green' });
    expect(fs.readdirSync(site.path('tmp'))).toEqual([]);
    expect(await netRun(site, 'b')).toMatchObject({ code: 1, err: expect.stringContaining('b is not in hosts.cfg') });
  });

  test('what has failed is tested again with the same options, until the limit', async () => {
    const site = await lab.site({ hosts: '127.0.0.1 a # testip ftp:2001\n127.0.0.1 b # testip ftp\n' });
    const ask = async (message) => (await site.run('xymon', ['127.0.0.1', message])).out;
    site.spawn('xymond', `--listen=127.0.0.1:${site.port}`);
    await until(() => ask('ping'));
    await netRun(site, '--checkresponse=red', '--loadhostsfromxymond');
    await site.run('xymonnet-again');
    expect(await ask('xymondboard test=ftp fields=hostname,color')).toBe('a|red\n');
    expect(site.read('tmp/ftp_2001..status')).toMatch(/^a 1 \d+\n$/);
    site.write('tmp/ftp_2001..status', 'a 9 1000\n');
    await netRun(site);
    expect([site.read('tmp/ftp_2001..status'), site.read('tmp/frequenttests.')]).toEqual(['a 10 1000\n', '']);
  });

  test('the rarer options do their jobs', async () => {
    const options =
      '--report=run --huge=100 --timelimit=0 --showallciphers --no-ares --timing --validity=7 --dnslog=lookups';
    const site = await lab.site({ hosts: '0.0.0.0 www.test # https://www.test/ ftp\n127.0.0.1 gone.test\n' });
    const { statuses, out } = await netRun(site, ...options.split(' '));
    expect(statuses['monitor.run']).toMatch(
      /^yellow.*Huge response: \d+ bytes from www.test for https.*\n.*over the --timelimit/s,
    );
    expect(statuses['www.test.sslcert']).toContain('Available cipher: AES128-SHA (128 bits)');
    expect(out).toMatch(/^status\+7 www,test.conn green.*Test results transmitted/s);
    expect(site.read('lookups')).toMatch(/^.{24} Cannot resolve gone.test: no such name\n$/);
  });

  test('each of several servers gets all results', async () => {
    const site = await lab.site({ hosts: '127.0.0.1 a # testip ftp ssh', env: { MAXMSGSPERCOMBO: '2' } });
    const other = await lab.site({ hosts: '127.0.0.1 a' });
    const ask = async ({ port }, message) => (await site.run('xymon', [`127.0.0.1:${port}`, message])).out;
    for (const each of [site, other]) each.spawn('xymond', `--listen=127.0.0.1:${each.port}`);
    Object.assign(site.env, { XYMSRV: '0.0.0.0', XYMSERVERS: `127.0.0.1:${site.port} 127.0.0.1:${other.port}` });
    await site.run('xymonnet');
    for (const each of [site, other])
      expect(await ask(each, 'xymondboard test=conn|ftp|ssh fields=color')).toBe('green\n'.repeat(3));
  });

  test('a fresh start shows conn, bbd and http for this machine, with graphs', async () => {
    const site = await lab.site({
      hosts: fs.readFileSync(`${ROOT}/hosts.cfg`),
      env: { XYMONDPORT: '1984', XYMONSERVERHOSTNAME: 'localhost' },
    });
    const board = async () =>
      (await site.run('xymon', ['127.0.0.1', 'xymondboard test=^(conn|bbd|http|xymonnet)$ fields=testname,color'])).out
        .split('\n')
        .sort()
        .join(' ');
    site.spawn('start');
    await expect
      .poll(board, { timeout: 40_000, interval: 500 })
      .toBe(' bbd|green conn|green http|green xymonnet|green');
    const page = (column) =>
      `cont=has${column};http://127.0.0.1:8984/xymon-cgi/svcstatus.sh?HOST=localhost&SERVICE=${column};<img[^>]*showgraph`;
    const reader = await lab.site({
      hosts: `127.0.0.1 a # noconn ${['conn', 'bbd', 'http', 'xymonnet'].map(page).join(' ')}`,
    });
    await expect
      .poll(async () => Object.values(colorsOf(await netRun(reader))), { interval: 500 })
      .toEqual(Array(5).fill('green'));
  });
});
