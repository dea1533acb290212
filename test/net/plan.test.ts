import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { readSource } from '../../lib/config/source.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { readNetOptions } from '../../server/net/options.js';
import { planHost } from '../../server/net/plan/host-plan.js';
import { parseProtocols } from '../../server/net/plan/protocols.js';
import { ReplyReader } from '../../server/net/probe/http-reply.js';
import { ROOT, scratchFolder } from '../support/site.js';

const sourceOf = (text) => readSource(`${scratchFolder({ file: text })}/file`);
const shipped = parseProtocols([readSource(`${ROOT}/etc/protocols.cfg`)]);

function plan(tags) {
  const lines = [{ file: 'hosts.cfg', line: 4, text: `127.0.0.1 a # ${tags}` }];
  const diagnostics = [];
  const host = parseHosts({ lines, diagnostics: [] }).hosts.get('a');
  return { ...planHost(host, shipped.services, readNetOptions({}), diagnostics), diagnostics };
}

test('the shipped services load, each with a port', () => {
  expect(shipped.diagnostics).toEqual([]);
  expect([...shipped.services.values()].filter(({ port }) => port).length).toBe(shipped.services.size);
  expect(shipped.services.get('oratns').steps[0].text).toHaveLength(87);
});

test.each([
  ['ssh:70000', /a port from 1 to 65535/],
  ['ssh:two', /a port, "s" or "starttls"/],
  ['ssh:starttls', /a section \[ssh:starttls\]/],
  ['ssh@here', /an IP address after "@"/],
  ['dns=mz:example.com', /queries like/],
  ['http:/a/', /starts with http:\/\//],
  ['http://', /a URL with a host/],
  ['http://a=b/', /an IP address after the "="/],
  ['https3://a/', /SSLv3/],
  ['https://CERT:none.pem@a/', /a certificate and its key/],
  ['nocont;http://a/', /cont;URL;PATTERN/],
  ['content=http://a/', /cont;URL;PATTERN/],
  ['cont;http://a/;(', /a valid pattern/],
  ['cont;http://a/;#md7:00', /a digest/],
  ['cont=a.b;http://a/;x', /a column name/],
  ['post;http://a/;x', /post;URL;DATA;PATTERN/],
  ['soap;http://a/;file:/none;x', /a file that can be read/],
  ['ldap://a/o=x??all', /the scope/],
  ['conn=worst,router', /IP addresses/],
  ['badssh:1:2', /badhttp:1:2:4/],
  ['badssh-W-9-17:1:2:3', /badhttp:1:2:4/],
  ['depends=(ssh:router)', /depends=\(http/],
  ['ssldays=30', /ssldays=30:10/],
  ['sslchain=none.pem', /a file of certificates/],
])('%s is named with its line, and costs no other test', (tag, message) => {
  expect(plan(`${tag} ftp own-tag:1`)).toMatchObject({
    tests: [{ column: 'ftp' }],
    diagnostics: [{ file: 'hosts.cfg', line: 4, message: expect.stringMatching(message) }],
  });
});

test.each([
  ['http://a', { address: { shown: 'http://a/', port: 80, path: '/' } }],
  [
    'https11://u:p%3A@A.test:8=::1/x?y#z',
    { address: { shown: 'https://A.test:8/x?y', host: 'a.test', ip: '::1', login: 'u:p:' } },
  ],
  ['http://b\xc3\xbccher.test/\xc3\xa4', { address: { host: 'xn--bcher-kva.test', path: '/%C3%A4' } }],
  ['http://a:3128/http://u:p@b/', { address: { shown: 'http://a:3128/http://b/' } }],
  ['http://u:12/3@b.test/', { address: { shown: 'http://b.test/' } }],
  ['http://a:8/?to=b@c.test', { address: { shown: 'http://a:8/?to=b@c.test' } }],
  ['http://a/http://b/', { address: { host: 'a', proxy: undefined } }],
  [
    'post;http://a/;(content-type=text/xml;charset=x)a\\x20\\n;b;c',
    { post: { type: 'text/xml;charset=x', data: 'a \n' }, content: { source: 'b;c' } },
  ],
  ['?!smtp:2525:s@::1', { name: 'smtp_2525', isSilent: true, isDialup: true, isReversed: true, source: '::1' }],
])('%s', (tag, expected) => {
  expect(plan(tag).tests).toMatchObject([expected]);
});

test.each(['cont;http://u:s3;cret@a/;x', '"http://u:s3 cret@a:0/"', 'post;http://a/;pw=s3cret;('])(
  'the fault of %s tells no password',
  (tag) => {
    expect(plan(tag).diagnostics).toMatchObject([{ message: expect.not.stringMatching(/s3|cret/) }]);
  },
);

test.each(['http://u:s3;cret@a/', 'http://u:s3 cret@a/', 'http://u:s3/cret@a/'])(
  'pages hide the login of %s',
  (tag) => {
    expect(withoutPasswords(tag)).toBe('http://***@a/');
  },
);

test('any tag gives a test, a diagnostic or nothing, and no password is told', () => {
  const pieces =
    'http https ldap cont post httpstatus smtp dns bad conn ://u:s3cret@ :// ; = : @ / ? ! [ ] ( a 1 # % \\'.split(' ');
  const property = fc.property(
    fc.array(fc.constantFrom(...pieces), { maxLength: 8, size: 'max' }),
    fc.nat(3),
    (chosen, start) => {
      const { tests, diagnostics } = plan(
        ['', 'http://u:s3cret@', 'cont;https://u:s3cret@', 'ldap://'][start] + chosen.join(''),
      );
      expect(tests.length + diagnostics.length).toBeLessThanOrEqual(1);
      expect(
        JSON.stringify([
          diagnostics,
          start && !chosen.includes(pieces[10]) && tests.map((each) => each.address?.shown),
        ]),
      ).not.toContain('s3cret');
    },
  );
  fc.assert(property, { seed: 5, numRuns: 2000 });
});

test.each([
  ['send "a"', /a name like/],
  ['[a]\nsend "a', /a closing quote/],
  ['[a]\nport http', /a port from/],
  ['[a]\noptions baner', /some of banner/],
  ['[a]\nsay "a"', /send, expect/],
])('protocols.cfg: %j is named', (text, message) => {
  const { diagnostics, services } = parseProtocols([sourceOf(`${text}\n[b]\nport 1`)]);
  expect(diagnostics).toMatchObject([{ line: text.split('\n').length, message: expect.stringMatching(message) }]);
  expect(services.get('b').port).toBe(1);
});

test.each([
  [{ dns: 'both' }, /standard or ip or only/],
  [{ timeout: 0 }, /above 0/],
  [{ checkresponse: 'pink' }, /a colour/],
  [{ 'source-ip': 'here' }, /an IP address/],
  [{ content: 'a b' }, /a column/],
])('the option %j is refused', (flags, message) => {
  expect(() => readNetOptions(flags)).toThrow(message);
});

test('a reply reads the same however it is framed and cut into pieces', async () => {
  const framings = {
    length: (parts) => `Content-Length: ${parts.join('').length}\r\n\r\n${parts.join('')}more`,
    end: (parts) => `A: b\n\n${parts.join('')}`,
    chunks: (parts) =>
      `transfer-encoding: Chunked\r\n\r\n${parts.map((part) => `${part.length.toString(16)};x\r\n${part}\r\n`).join('')}0\r\n\r\n`,
  };
  const parts = fc.array(fc.string({ unit: fc.constantFrom('a', '0', '\r', '\n'), minLength: 1, maxLength: 40 }));
  const property = fc.asyncProperty(
    parts,
    fc.constantFrom(...Object.values(framings)),
    fc.integer({ min: 1, max: 60 }),
    async (body, frame, size) => {
      const pieces = `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\n${frame(body)}`.match(
        new RegExp(`.{1,${size}}`, 'gs'),
      );
      const reader = new ReplyReader({ read: async () => pieces.shift() ?? '' });
      let found = '';
      await reader.readHead();
      await reader.readBody((piece) => (found += piece));
      expect([reader.head.split('\r')[0], found]).toEqual(['HTTP/1.1 200 OK', body.join('')]);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 300 });
});
