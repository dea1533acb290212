import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readSource } from '../../lib/config/source.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { splitTags } from '../../lib/hosts/tags.js';
import { scratchFolder } from '../support/site.js';

const parse = (content) => parseHosts(readSource(join(scratchFolder({ 'hosts.cfg': content }), 'hosts.cfg')), true);

test.each([
  ['192.0.2.300 web', 'expected an address and a name'],
  ['192.0.2.1', 'expected a host name'],
  ['192.0.2.1 ../x', 'expected a host name'],
  ['192.0.2.1 web#ssh', 'expected a blank before "#"'],
  ['192.0.2.1 web ssh', 'expected "#" before the tags'],
  ['192.0.2.1 web # NAME:"open', 'expected a closing quote'],
  ['192.0.2.1 web # DOWNTIME=W:25:26', 'expected a DOWNTIME like'],
  ['192.0.2.1 web # REPORTTIME=9-17', 'expected a REPORTTIME like'],
  ['192.0.2.1 web # WARNPCT:97,5', 'expected a number like'],
  ['192.0.2.1 web # delayred=cpu', 'expected a delay like'],
  ['192.0.2.1 web # NOTAFTER:2027', 'expected a time as'],
  ['page .. Up', 'expected a page name'],
  ['subpage lab Lab', 'expected the parent page'],
  ['summary a.b', 'expected "summary ROW.COLUMN'],
])('%j is named with its line, and the next line loads', (line, says) => {
  const { diagnostics, hosts } = parse(`# first\n${line}\n2001:db8::1 good\n`);
  expect(diagnostics).toEqual([expect.objectContaining({ line: 2, message: expect.stringContaining(says) })]);
  expect(hosts.get('good').ip).toBe('2001:db8::1');
});

test('lines for other readers are no error, and a name may leave ASCII', () => {
  const { diagnostics, hosts } = parse('dispinclude a\nnetinclude b\nospage x X\nosgroup G\n192.0.2.9 voilà # conn\n');
  expect(diagnostics).toEqual([]);
  expect([...hosts.values()].map(({ name, tags }) => [name, tags])).toEqual([['voil\xc3\xa0', ['conn']]]);
});

test('quoted tags come back as written', () => {
  const tag = fc.tuple(fc.stringMatching(/^[A-Z]+:$/), fc.stringMatching(/^[a-z #|\t]*$/));
  fc.assert(
    fc.property(fc.array(tag), (tags) => {
      const line = tags.map(([name, value]) => `${name}"${value}"`).join(' ');
      expect(splitTags(line)).toEqual({ tags: tags.map((parts) => parts.join('')), hasOpenQuote: false });
    }),
    { seed: 1984 },
  );
});
