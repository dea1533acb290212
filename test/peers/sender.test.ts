import { expect, test } from 'vitest';
import { mockDaemon } from '../support/mock-server.js';
import { describeWithPeers } from '../support/peers.js';
import { Site } from '../support/site.js';

const HERE = '127.0.0.1';
const VERBS =
  'status combo extcombo data client notify enable disable drop rename modify summary notes usermsg clientlog meta dummy';

async function outcome(kind, args, input) {
  const site = await Site.create({ kind, env: { XYMSERVERS: `${HERE} ${HERE}` } });
  const received = await mockDaemon(site.port);
  const { code, out } = await site.run('xymon', args, input);
  // Xymon's sender may leave before the mock has read its last message; ours comes behind it.
  await site.send('fence');
  return { code, out, received: received.toSorted() };
}

describeWithPeers(['xymon'], 'the sender does as Xymon’s', () => {
  test.each([
    ['an argument', [HERE, 'status a.b green café\nmore']],
    ['standard input', [HERE, '@'], 'caf\xe9\r\n\n'],
    ['a message a line', [HERE, '-'], 'one\n\ntwo'],
    ['--merge', ['--merge', HERE, 'first'], 'second\n'],
    ['--response', ['--response', HERE, 'drop a']],
    ['a timeout', ['--timeout=1', HERE, 'hang']],
    ['a closed port', [`127.0.0.2`, 'ping']],
    ['no message', [HERE]],
    ['an unquoted message', [HERE, 'a', 'b']],
    ['a question for several servers', ['0.0.0.0', 'ping']],
    ...VERBS.split(' ').map((verb) => [`${verb} for several servers`, ['0.0.0.0', `${verb} a.b`]]),
  ])('with %s', async (_, args, input = '') => {
    expect(await outcome('bigboard', args, input)).toEqual(await outcome('xymon', args, input));
  });
});
