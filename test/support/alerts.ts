import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';
import { parseAlerts } from '../../channels/alert/rules/parse.js';
import { parseHolidays } from '../../lib/config/holidays.js';
import { readSource } from '../../lib/config/source.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { parseColors } from '../../lib/protocol/colors.js';
import { freePort } from './ports.js';
import { scratchFolder } from './site.js';

/** What the engine is configured by, from texts. */
export function alertSite({ rules, hosts = '127.0.0.2 web\n127.0.0.3 db\n', holidays = '', env = {}, ok }) {
  const folder = scratchFolder({ 'alerts.cfg': rules, 'hosts.cfg': hosts, 'holidays.cfg': holidays });
  const source = (name) => readSource(join(folder, name));
  const alertColors = parseColors('red,yellow,purple');
  const [listed, days] = [parseHosts(source('hosts.cfg')).hosts, parseHolidays(source('holidays.cfg'))];
  const site = {
    alertColors,
    okColors: parseColors(ok ?? 'green,blue,clear'),
    parsed: parseAlerts(source('alerts.cfg'), { alertColors, repeatSec: 1800 }, env),
    rules: () => site.parsed.rules,
    host: (name) => listed.get(name.toLowerCase()),
    weekday: (name, nowSec) => days.weekdayOf(site.host(name)?.items.HOLIDAYS ?? '', nowSec),
  };
  return site;
}

export const aMessage = (changes = {}) => ({
  kind: 'alert',
  host: 'db',
  column: 'disk',
  ip: '127.0.0.3',
  color: 'red',
  colors: ['red'],
  cookie: 4711,
  startSec: 1_799_236_800,
  timeSec: 1_799_236_860,
  text: 'red Filesystems NOT ok\n&red /srv is 99% full\n',
  ...changes,
});

/** A real SMTP server on loopback. It keeps its port and its `mails` across `stop` and `start`. */
export async function mailServer(options = {}) {
  let server;
  const rig = {
    port: await freePort(),
    mails: [],
    subjects: () => rig.mails.map(({ subject }) => subject),
    async start() {
      server = new SMTPServer({
        authOptional: true,
        disableReverseLookup: true,
        closeTimeout: 100,
        ...(options.key ? {} : { disabledCommands: ['STARTTLS'] }),
        async onData(stream, { envelope, secure, user }, done) {
          const mail = await PostalMime.parse(Buffer.concat(await stream.toArray()));
          rig.mails.push({ ...mail, secure, user, rcpt: envelope.rcptTo.map(({ address }) => address) });
          done();
        },
        ...options,
      }).on('error', () => undefined);
      await once(server.listen(rig.port, '127.0.0.1'), 'listening');
    },
    stop: () => new Promise((resolve) => server.close(resolve)),
  };
  onTestFinished(rig.stop);
  await rig.start();
  return rig;
}

/** Takes JSON on loopback. It answers with each of `replies` in turn, then with 200. `null` gives no answer. */
export async function httpReceiver(replies = []) {
  const requests = [];
  const server = http.createServer(async (request, response) => {
    const raw = Buffer.concat(await request.toArray());
    requests.push({ path: request.url, headers: request.headers, bytes: raw.length, json: JSON.parse(raw) });
    const reply = replies.length ? replies.shift() : [200];
    if (reply) response.writeHead(reply[0], reply[2]).end(reply[1]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}
