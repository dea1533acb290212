import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { EXTRAS } from '../../channels/transport/message.js';
import { atOnce } from '../../lib/config/steps.js';
import { log } from '../../lib/process/log.js';
import { Announcer, readMessageSizes } from '../../server/daemon/announcer.js';
import { dispatch } from '../../server/daemon/commands/dispatch.js';
import { ConfigLoader } from '../../server/daemon/config/loader.js';
import { Daemon } from '../../server/daemon/daemon.js';
import { readOptions } from '../../server/daemon/options.js';
import { sweep } from '../../server/daemon/sweep.js';
import { scratchFolder, writeFile } from './site.js';

/** Wednesday 6 January 2027, 12:00 UTC. */
export const NOON = Date.UTC(2027, 0, 6, 12) / 1000;

/** A daemon with no sockets, whose clock stands still until `after` moves it. */
export function testDaemon({
  hosts = '127.0.0.2 web\n127.0.0.3 db\n',
  flags = {},
  env = {},
  files = {},
  wantsExtras = false,
} = {}) {
  log.level = 'silent';
  const home = scratchFolder({ 'etc/hosts.cfg': hosts, ...files });
  for (const [name, value] of Object.entries({ XYMONHOME: home, ...env })) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const posted = [];
  const transport = {
    wants: (_, column) => wantsExtras || column !== EXTRAS,
    publish: (channel, text) => posted.push({ channel, text }),
    readers: () => [],
  };
  const announcer = new Announcer(transport, readMessageSizes({}), () => rig.nowSec * 1000);
  const daemon = new Daemon(readOptions(flags), announcer, join(home, 'etc/hosts.cfg'));
  const loader = new ConfigLoader(daemon);
  const rig = {
    daemon,
    loader,
    home,
    nowSec: NOON,
    say(text, peer = '127.0.0.1') {
      const reply = dispatch(daemon, { text, peer, nowSec: rig.nowSec }) ?? '';
      return typeof reply === 'string' ? reply : Array.from(reply, (piece) => piece.toString('latin1')).join('');
    },
    field: (target, fields) => rig.say(`xymondlog ${target} fields=${fields}`).split('\n')[0],
    after(seconds) {
      rig.nowSec += seconds;
      while (sweep(daemon, rig.nowSec, NOON));
    },
    reload(changed = {}) {
      for (const [name, text] of Object.entries(changed)) writeFile(join(home, name), text);
      atOnce(loader.load(rig.nowSec));
    },
    /** Empties the record of what was posted, and returns one channel's part of it. */
    posts: (channel) => posted.splice(0).flatMap((each) => (each.channel === channel ? each.text : [])),
    rejections: () => Object.fromEntries(daemon.observations.rejections),
  };
  rig.reload();
  return rig;
}
