import fs from 'node:fs';
import { expect, test } from 'vitest';
import { describeInLab, netRun } from '../support/lab.js';

const PROTOCOLS = '/etc/xymon/protocols.cfg';
const SETTINGS = {
  FPING: 'fping',
  FPINGOPTS: '-Ae -r0',
  NTPDATE: 'ntpdate',
  NTPDATEOPTS: '-q',
  LDAPTLS_REQCERT: 'never',
};
/** 10.9.9.0/24 has no route in the lab. */
const lines = (ip, ...tags) => tags.map((each, index) => `${ip} h${index} # testip ${each}\n`).join('');

const CASES = {
  services: lines(
    '127.0.0.1',
    'ftp ssh telnet pop3 imap pop3s ldap ldaps',
    'ftp:3 ssh:2001 imap:2002 imaps:21 nntp:2004 rsync:2005 bbd:2002 telnet:2002',
    '!ftp !ssh:3 ?pop3:3 ?~imap:2001 ~nntp:3 ?!rsync:21',
    'dialup ftp:3 ssh',
    'SSH Ftp:3 NTP',
    'noconn ftp@127.0.0.7 telnet:21:s',
    'conn=worst,10.9.9.1 ftp:3',
    'conn=best,10.9.9.1',
    '!conn ftp:3',
  ),
  'hosts that are down': lines(
    '10.9.9.1',
    'ssh ~ftp !smtp dns ntp rpc http://127.0.0.1:3/ ldap://127.0.0.1:3/o=lab DESCR:switch:x',
    'route:h0 ssh',
    'dialup ssh',
    '!conn ssh',
    'noclear ssh http://127.0.0.1:3/',
    'noconn ssh ftp depends=(ssh:h0/conn),(ftp:nobody/conn)',
    'conn=10.9.9.2',
    'noping ssh',
  ),
  names:
    '127.0.0.2 www.test # ftp\n127.0.0.1 gone.test # ftp\n0.0.0.0 mail.test # ftp\n0.0.0.0 lost.test # ftp http://lost.test/\n0.0.0.0 late.test # noconn ftp badftp:2:3:4\n',
  'dns, ntp, rpc and LDAP':
    '127.0.0.1 ns.test # dns ntp rpc\n' +
    lines(
      '127.0.0.1',
      'dns=mx:test,txt:test,srv:_ldap._tcp.test,aaaa:six.test,cname:alias.test rpc=portmapper',
      'dig=gone.test !ntp rpc=portmapper,nfs',
      'dns=mx:www.test !rpc',
      'dns=www.test,gone.test rpc=unheard',
      'ldap://127.0.0.1/o=lab?l?sub?(o=*) ldaps://mail.test/o=lab ldaplogin=cn=ops,o=lab:s3cret',
      'ldap://127.0.0.1/o=none',
      'ldap://127.0.0.1/o=none ldapyellowfail',
      'ldap://127.0.0.1/o=lab ldaplogin=cn=ops,o=lab:wrong',
      'ldap://127.0.0.1:2002/o=lab ldapyellowfail',
    ),
  'web pages': lines(
    '127.0.0.1',
    ...[200, 204, 301, 302, 303, 304, 306, 307, 308, 401, 404, 503].map((code) => `http://www.test/${code}`),
    ...['hangup', 'cut', 'silent', 'drip', 'sloppy'].map((path) => `http://www.test/${path}`),
    'http://www.test:3/ http10://www.test http://www.test:21/ https://www.test:21/ http://10.9.9.1/ http://gone.test/',
    'http://ops:s3cret%40@www.test/private http://gone.test:80=127.0.0.1/',
    '?http://www.test:3/',
    'httphead;http://www.test/ httphead=head;http://www.test/404 apache',
    'httpstatus=a;http://www.test/404;404; httpstatus=b;http://www.test/200;4..; httpstatus=c;http://www.test/404;;4..',
    'httpstatus=a;http://www.test/404;4..;5.. httpstatus=b;http://www.test/503;4..;5.. httpstatus=c;http://www.test/200;4..;5..',
  ),
  content: lines(
    '127.0.0.1',
    'cont;http://www.test/;All[[:space:]]is cont;http://www.test/;all cont=c;http://www.test/404;x nocont;http://www.test/;well',
    'cont;http://www.test/;#md5:c1870d80a923165e082566b8ed673205 cont;http://www.test/;#sha1:00 nocont=n;http://www.test/;ill',
    'type;http://www.test/;text/html type;http://www.test/;text/plain cont;http://www.test/; cont=dot;http://www.test/echo;GET.*From',
    'post;http://www.test/echo;a=b\\x20c;a=b.c nopost=n;http://www.test/echo;a;POST soap=s;http://www.test/echo;<a/>;SOAPAction',
    'browser="My own" httphdr="X-A: b" cont;http://www.test/echo;My.own.*X-A:.b HIDEHTTP',
    'headermatch cont;http://www.test/;charset',
    'cont;http://www.test/;charset ~cont=c;http://www.test/404;x',
  ),
  certificates: lines(
    '127.0.0.1',
    'https://www.test/',
    'https://shop.test/ sni',
    'https://shop.test/ nosni',
    'pop3s ssldays=10:5',
    'pop3s ssldays=40:25',
    'pop3s sslbits=512',
    'pop3s nosslcert',
    'httpsc://www.test/ httpsh11://www.test/',
  ),
};

/** For a name that does not resolve, Xymon pings 0.0.0.0, and flags the answer. */
const firstLines = ({ statuses }) =>
  Object.fromEntries(
    Object.entries(statuses).map(([name, text]) => [name, text.split('\n')[0].replace(/flags:O(?=.{6}E)/, 'flags:o')]),
  );

describeInLab(['xymonnet', 'ntpdate', 'rpcinfo', PROTOCOLS], "beside Debian's xymonnet", (lab) => {
  /** Both get Debian's protocols.cfg. */
  async function both(hosts, env) {
    const files = { 'etc/protocols.cfg': fs.readFileSync(PROTOCOLS) };
    const sites = await Promise.all(
      ['xymon', 'bigboard'].map((kind) => lab.site({ kind, hosts, files, env: { ...SETTINGS, ...env } })),
    );
    sites[0].env.HOSTSCFG = `!${sites[0].env.HOSTSCFG}`;
    return async (...options) => {
      const [real, own] = (await Promise.all(sites.map((site) => netRun(site, ...options)))).map(firstLines);
      expect(own).toEqual(real);
      return Object.values(own);
    };
  }

  test.each(Object.keys(CASES))('colours, flags and first lines match: %s', async (name) => {
    const compare = await both(CASES[name]);
    expect((await compare()).length).toBeGreaterThanOrEqual(CASES[name].trim().split('\n').length);
  });

  test('and over successive runs with badTEST', async () => {
    const compare = await both(
      `10.9.9.1 a # testip badconn:1:2:3 ssh\n${lines('127.0.0.1', 'nntp badnntp:1:2:3 http://www.test/404 badhttp:1:2:3')}`,
    );
    const colors = new Set();
    for (let run = 0; run < 4; run++) for (const line of await compare()) colors.add(line.split(' ')[0]);
    expect(colors.size).toBe(4);
  });

  test.each([
    [['--noping'], {}],
    [['--no-flags', '--checkresponse=red', '--content=text', '--ssl=cert', '--sslwarn=5', '--sslalarm=2'], {}],
    [['--dns=ip', '--no-ssl'], { NONETPAGE: 'conn nntp,http' }],
    [['--dns=only', '--sslkeysize=4096', '--sslwarn=5', '--sslalarm=2'], { IPTEST_2_CLEAR_ON_FAILED_CONN: 'FALSE' }],
    [['--ping=ping', '--test-untagged'], { XYMONNETWORK: 'dmz' }],
    [[], { XYMONNETWORK: 'dmz', CONNTEST: 'FALSE' }],
  ])('and with %j and %j', async (options, env) => {
    const hosts =
      '10.9.9.1 a # testip ssh NET:dmz route_dmz:b\n10.9.9.1 b # testip\n127.0.0.1 c # testip ftp NET:lan\n' +
      '127.0.0.1 gone.test # ftp\n127.0.0.1 www.test # ssh:2001 nntp pop3s cont;http://www.test/;well http://www.test/404\n';
    expect(await (await both(hosts, env))(...options)).not.toEqual([]);
  });
});
