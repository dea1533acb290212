import { expect, test } from 'vitest';
import { bearer, tokenFor } from '../support/api.js';
import { until } from '../support/site.js';
import { basic, webSite } from '../support/web.js';

async function listen(site, headers) {
  const reply = await site.ask('/api/v1/events', { headers });
  expect(reply.headers.get('content-type')).toBe('text/event-stream');
  const stream = {
    text: '',
    hasEnded: false,
    events: (name) =>
      [...stream.text.matchAll(new RegExp(`^event: ${name}\ndata: (.*)\n\n`, 'gm'))].map(([, data]) =>
        JSON.parse(data),
      ),
    changes: () => stream.events('change').flatMap(({ changes }) => changes),
  };
  const read = async () => {
    for await (const text of reply.body.pipeThrough(new TextDecoderStream())) stream.text += text;
  };
  void Promise.allSettled([read()]).then(() => (stream.hasEnded = true));
  return stream;
}

test('the stream tells changes within the groups, the loss of the daemon, and ends with its token', async () => {
  const site = await webSite({
    hosts: '127.0.0.2 web\n127.0.0.3 db\n',
    groups: 'db: robot\nroot: oncall\n',
    keepsHistory: false,
  });
  await site.send('combo\nstatus web.cpu green\n\nstatus db.cpu green');
  const token = await tokenFor(site, 'robot');
  const [limited, whole] = [await listen(site, bearer(token)), await listen(site, basic('oncall'))];
  await site.send('combo\nstatus web.cpu yellow\n\nstatus db.cpu red');
  const change = { host: 'db', column: 'cpu', color: 'red', previousColor: 'green', acknowledged: false };
  await until(() => whole.changes().length === 2);
  await expect.poll(limited.changes).toEqual([change]);
  expect(limited.text).not.toContain('web');
  expect(await site.html('/metrics', { as: 'oncall' })).toContain('bigboard_live_viewers 2\n');

  await site.stopDaemon();
  await expect.poll(() => limited.events('state').at(-1).fault).toContain('daemon');
  await site.startDaemon();
  await expect.poll(() => limited.events('state').at(-1).fault).toBeNull();

  await site.run('user', ['revoke', 'robot']);
  await until(() => limited.hasEnded);
  expect(whole.hasEnded).toBe(false);
  expect((await site.ask('/api/v1/events', { headers: bearer(token) })).status).toBe(401);
});
