import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { COLORS } from '../../lib/protocol/colors.js';
import { ctime } from '../../lib/time/ctime.js';
import { certificatesIn } from '../../web/reports/certificates.js';
import { event, openRecord } from '../support/events.js';
import { describeInLab, netRun } from '../support/lab.js';
import { describeWithPeers, XYMON_BIN } from '../support/peers.js';
import { Site } from '../support/site.js';

const DAY = 86_400;
const START = Date.UTC(2024, 0, 8) / 1000;
const TAGS = ['', '', 'REPORTTIME=W:0900:1700', 'REPORTTIME=*:0000:2400', 'NAME:other', 'nodisp', 'NOCOLUMNS:cpu'];

const hosts = fc
  .sample(
    fc.record({
      tag: fc.constantFrom(...TAGS),
      firstSec: fc.integer({ min: -3 * DAY, max: 3 * DAY }),
      spells: fc.array(fc.tuple(fc.constantFrom(...COLORS), fc.integer({ min: 1, max: 2 * DAY })), { minLength: 1 }),
    }),
    { seed: 7, numRuns: 200 },
  )
  .map(({ tag, firstSec, spells }, n) => {
    let sec = START + firstSec;
    const changes = spells
      .map(([color, seconds]) => ({ color, sec: (sec += seconds) - seconds }))
      .filter(({ color }, index) => color !== spells[index - 1]?.[0]);
    return { name: `h${n}.example`, tag, changes };
  });

const histFile = (changes) =>
  changes
    .map(
      ({ color, sec }, n) => `${ctime(sec)} ${color} ${sec}${changes[n + 1] ? ` ${changes[n + 1].sec - sec}\n` : ''}`,
    )
    .join('');

async function csvOf(kind) {
  const lines = hosts.map(({ name, tag }) => `127.0.0.1 ${name} # ${tag}\n`);
  const site = await Site.create({ kind, hosts: lines.toSpliced(100, 0, 'page p P\ngroup-only disk G\n').join('') });
  if (kind === 'xymon') {
    site.env.XYMONHISTDIR = site.path('var/hist');
    fs.symlinkSync(`${XYMON_BIN}/../web`, site.path('web'));
    await site.startDaemon();
    for (const { name, changes } of hosts) {
      site.write(`var/hist/${name.replace('.', ',')}.cpu`, histFile(changes));
      await site.send(`status ${name.replace('.', ',')}.cpu green`);
    }
  } else {
    openRecord(site.path('var/history.db')).add(
      hosts.flatMap(({ name, changes }) => changes.map(({ color, sec }) => event(sec * 1000, color, { host: name }))),
    );
  }
  const options = [`--reportopts=${START}:${START + 10 * DAY}:1:crit`, `--csv=${site.path('r.csv')}`, '--csvdelim=;'];
  expect((await site.run('xymongen', [...options, site.path('www')])).code).toBe(0);
  return site.read('r.csv').trim().split('\n').sort();
}

describeWithPeers(['xymond', 'xymongen'], "beside Debian's xymongen", () => {
  test('the CSV of a report has the same lines', async () => {
    const [theirs, ours] = await Promise.all(['xymon', 'bigboard'].map(csvOf));
    expect(theirs.length).toBeGreaterThan(100);
    expect(ours).toEqual(theirs);
  });
});

describeInLab(['xymonnet', '/etc/xymon/protocols.cfg'], "beside Debian's xymonnet", (lab) => {
  test('the certificate report reads the same from both', async () => {
    const certificatesOf = async (kind) => {
      const files = { 'etc/protocols.cfg': fs.readFileSync('/etc/xymon/protocols.cfg') };
      const site = await lab.site({ kind, files, hosts: '127.0.0.1 web # testip pop3s https://www.test/\n' });
      if (kind === 'xymon') site.env.HOSTSCFG = `!${site.env.HOSTSCFG}`;
      const { statuses } = await netRun(site, '--noping');
      return certificatesIn(statuses['web.sslcert'], 0).sort((a, b) => a.owner.localeCompare(b.owner));
    };
    const [theirs, ours] = await Promise.all(['xymon', 'bigboard'].map(certificatesOf));
    expect(ours).toEqual(theirs);
    expect(theirs).toMatchObject([
      { owner: 'https://www.test/', subject: '/O=Example/CN=www.test' },
      { owner: 'pop3s' },
    ]);
    expect(theirs[0].endSec).toBeGreaterThan(Date.now() / 1000);
  });
});
