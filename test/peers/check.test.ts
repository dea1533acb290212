import { cpSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkHome } from '../../cli/check/home.js';
import { formatFinding } from '../../cli/check/wording.js';
import { describeWithPeers } from '../support/peers.js';
import { scratchFolder, Site, writeFile } from '../support/site.js';

const [SERVER, ETC] = ['/usr/lib/xymon/server', '/etc/xymon'];

/** A copy with the lists that the init script makes, and with every task and drop-in switched on. */
function startedCopy() {
  const home = scratchFolder();
  const etc = join(home, 'etc');
  cpSync(ETC, etc, { recursive: true, filter: (path) => path !== `${ETC}/web` });
  for (const name of ['bin', 'ext']) symlinkSync(join(SERVER, name), join(home, name));
  for (const name of readdirSync(etc, { recursive: true }).filter((each) => statSync(join(etc, each)).isFile())) {
    const text = readFileSync(join(etc, name), 'latin1')
      .replace(/\/etc\/xymon(?!\w)|\/usr\/lib\/xymon\/(?:server|client)\/etc|\$XYMONCLIENTHOME\/etc/g, etc)
      .replace(`XYMONHOME="${SERVER}"`, `XYMONHOME="${home}"`)
      .replaceAll('/var/run/xymon', join(home, 'run'))
      .replace(/^\s*DISABLED\s*$/gm, '');
    writeFile(join(etc, name), Buffer.from(text, 'latin1'));
  }
  const includes = (folder) =>
    readdirSync(join(etc, folder)).flatMap((name) =>
      name.endsWith('.cfg') ? `include ${etc}/${folder}/${name}\n` : [],
    );
  for (const name of ['clientlaunch', 'xymonclient', 'graphs', 'xymonserver'])
    writeFile(join(home, `run/${name}-include.cfg`), includes(`${name}.d`).join(''));
  const local = `[local]\nCMD xymond_client --config=${etc}/localclient.cfg\n`;
  writeFile(
    join(home, 'run/tasks-include.cfg'),
    `${includes('xymonlaunch.d').join('')}${local}include clientlaunch.cfg\n`,
  );
  writeFile(join(home, 'run/bbdisp-runtime.cfg'), 'XYMSRV="127.0.0.1"\nXYMSERVERS=""\n');
  return home;
}

describeWithPeers([`${ETC}/tasks.cfg`, `${ETC}/graphs.d/postgres.cfg`], "check, on Debian's files", () => {
  test('as installed, it has no problem', async () => {
    const site = await Site.create();
    const { code, out } = await site.run('check', ['--home', SERVER]);
    expect([code, out]).toEqual([0, expect.stringMatching(/^No problems/)]);
  });

  test('with all the drop-ins there is no false alarm, and a slip in one is found', async () => {
    const home = startedCopy();
    // Two plugins that ship disabled need sudo, which a machine may well lack.
    const isTrue = (line) => line.endsWith(' /usr/bin/sudo') && !existsSync('/usr/bin/sudo');
    const check = async () => (await checkHome(home, {})).map(formatFinding).filter((line) => !isTrue(line));
    expect(await check()).toEqual([]);
    writeFile(join(home, 'etc/graphs.d/temp.cfg'), '[temp]\nTITEL a\n');
    expect(await check()).toEqual([expect.stringContaining('graphs.d/temp.cfg:2: error')]);
  });
});
