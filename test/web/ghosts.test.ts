import { expect, test } from 'vitest';
import { readSource } from '../../lib/config/source.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { HostIndex } from '../../web/model/ghost-advice.js';
import { scratchFolder, until } from '../support/site.js';
import { webSite } from '../support/web.js';

const HOSTS = `127.0.0.1 localhost
192.0.2.1 web1.example.com
192.0.2.2 web1.example.org
192.0.2.3 mailserver # CLIENT:relay
192.0.2.4 retired # NOTAFTER:200001010000
192.0.2.5 site-a
192.0.2.5 site-b
`;

test.each([
  ['WEB1', '192.0.2.9', false, '192.0.2.9 WEB1', 'web1.example.com by name'],
  ['web1', '192.0.2.2', false, '0.0.0.0 web1', 'web1.example.org by name'],
  ['mailserver.example.com', '2001:db8::1', false, '2001:db8::1 mailserver.example.com', 'mailserver by name'],
  ['web01.example.org', '192.0.2.9', true, '0.0.0.0 web01.example.org', 'web1.example.org by spelling'],
  ['mialserver', '192.0.2.9', false, '192.0.2.9 mialserver', 'mailserver by spelling'],
  ['other', '192.0.2.3', false, '0.0.0.0 other', 'mailserver by address'],
  ['192.0.2.3', '192.0.2.9', true, '0.0.0.0 192.0.2.3', 'mailserver by address'],
  ['other', '192.0.2.3', true, '0.0.0.0 other', undefined],
  ['other', '192.0.2.5', false, '0.0.0.0 other', undefined],
  ['other', '127.0.0.1', false, '0.0.0.0 other', undefined],
  ['web2.example.com', '192.0.2.9', false, '192.0.2.9 web2.example.com', undefined],
  ['site-c', '192.0.2.9', false, '192.0.2.9 site-c', undefined],
  ['retired', '192.0.2.4', false, undefined, 'retired by listed'],
  ['.default.', '192.0.2.9', false, undefined, undefined],
])('%s from %s (relayed: %s) gets the line %j, and may be %s', async (name, sender, isRelayed, ...wanted) => {
  const index = await HostIndex.of(parseHosts(readSource(`${scratchFolder({ hosts: HOSTS })}/hosts`), true));
  const { line, meant } = index.advise({ name, sender }, isRelayed);
  expect([line, meant && `${meant.host.name} by ${meant.clue}`]).toEqual(wanted);
});

test('the line and the tag that the page offers lay the ghosts', async () => {
  const site = await webSite({ hosts: HOSTS, keepsHistory: false });
  await site.send('status mialserver.cpu green', '127.0.0.2');
  await site.send('status newcomer.cpu green', '127.0.0.3');
  const page = await site.html('ghostlist.sh');
  expect(page).toMatch(/mailserver<\/b>: add <code>CLIENT:mialserver<\/code> in place of CLIENT:relay.*hosts.cfg:4/);
  const [, line] = /<code>([\d.]+ newcomer)</.exec(page);
  site.write('etc/hosts.cfg', `${HOSTS.replace('CLIENT:relay', 'CLIENT:mialserver')}${line}\n`);
  await until(async () => (await site.html('ghostlist.sh')).includes('There are no ghosts'));
});
