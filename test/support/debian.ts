import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { BIGBOARD, scratchFolder, until, writeFile } from './site.js';

export const DEBIAN_PATHS = ['/etc/xymon', '/etc/default/xymon-client', '/usr/lib/xymon', '/usr/share/xymon'];
const DATA_FOLDERS = 'acks data disabled hist histlogs hostdata logs rrd tmp www/notes www/rep'.split(' ');
const MOUNTED = [...DEBIAN_PATHS, '/var/lib/xymon', '/var/log/xymon', '/run/xymon'];

/** Each entry's size, time and owner, for seeing that nothing has changed. */
export function snapshotOf(folder) {
  const listing = ['-printf', '%p %y %s %T@ %U %m %l\n'];
  return execFileSync('find', [folder, ...listing], { encoding: 'utf8', maxBuffer: Infinity })
    .split('\n')
    .sort();
}

/**
 * A machine of its own, with a copy of Debian's Xymon at the usual paths and no network but loopback. Everything that
 * runs in it ends with the test. Of hobbit-plugins' tasks, only `plugins` are there.
 */
export async function debianMachine({ files = {}, plugins = [] }) {
  const scratch = scratchFolder();
  const root = join(scratch, 'root');
  fs.chmodSync(scratch, 0o755);
  for (const path of DEBIAN_PATHS) {
    fs.mkdirSync(dirname(root + path), { recursive: true });
    execFileSync('cp', ['-a', path, root + path]);
  }
  const owned = [...DATA_FOLDERS.map((name) => `/var/lib/xymon/${name}`), '/var/log/xymon', '/run/xymon'];
  for (const path of owned) fs.mkdirSync(root + path, { recursive: true });
  const tasks = `${root}/etc/xymon/clientlaunch.d`;
  for (const name of fs.readdirSync(tasks))
    if (!plugins.includes(name.replace('.cfg', ''))) fs.rmSync(join(tasks, name));
  const own = {
    '/etc/default/xymon-client': 'XYMONSERVERS="127.0.0.1"\nCLIENTHOSTNAME="monitor.example.com"\n',
    '/etc/xymon/hosts.cfg': '127.0.0.1 monitor.example.com # bbd\n127.0.0.2 db.example.com # noconn\n',
    ...files,
  };
  for (const [path, content] of Object.entries(own)) writeFile(root + path, content);
  fs.mkdirSync(join(scratch, 'out'));
  execFileSync('chown', ['-R', 'xymon:xymon', `${root}/var`, `${root}/run/xymon`, join(scratch, 'out')]);

  const mounts = MOUNTED.slice(0, -1).map((path) => `mount --bind ${root}${path} ${path}`);
  const run = ['mount -t tmpfs none /run', 'mkdir /run/xymon', `mount --bind ${root}/run/xymon /run/xymon`];
  const script = [...mounts, ...run, 'ip link set lo up', 'echo ready', 'read line'].join(' && ');
  const spaces = ['--net', '--mount', '--ipc', '--pid'];
  const env = { PATH: `${process.env.PATH}:/usr/sbin`, TZ: 'UTC', HOME: join(scratch, 'out') };
  const holder = spawn('unshare', [...spaces, '--fork', '--kill-child', '--mount-proc', 'sh', '-c', script], {
    env,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(holder, 'exit');
  onTestFinished(async () => void (await Promise.all([ended, holder.stdin.end()])));
  await Promise.race([
    once(holder.stdout, 'data'),
    ended.then(() => Promise.reject(new Error('the machine did not start'))),
  ]);
  const childOf = (pid) => Number(fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'));
  const entry = [`--target=${childOf(holder.pid)}`, ...spaces];
  const asXymon = ['setpriv', '--reuid=xymon', '--regid=xymon', '--clear-groups'];
  const sh = (...command) =>
    execFileSync('nsenter', [...entry, ...command], { env, encoding: 'latin1', stdio: 'pipe' });
  // A checkout in root's home folder is closed to others.
  const isOpen =
    sh(...asXymon, 'sh', '-c', 'test -r "$0" -a -x "$1" && echo yes; true', BIGBOARD, process.execPath) !== '';

  const machine = {
    root,
    out: join(scratch, 'out'),
    sh,
    send: (message) => sh('/usr/lib/xymon/client/bin/xymon', '127.0.0.1', message),
    board: (filter, fields) =>
      machine.send(`xymondboard ${filter} fields=${fields}`).split('\n').filter(Boolean).sort(),
    get: (path) =>
      sh(
        process.execPath,
        '-e',
        'fetch(process.argv[1]).then((r) => r.text()).then(console.log)',
        `http://127.0.0.1:8984${path}`,
      ),
    bigboard: (...args) => sh(process.execPath, BIGBOARD, ...args),
    /** As the user xymon. Resolves once the daemon answers. */
    async start(program, ...args) {
      const command =
        program === 'bigboard' ? [...(isOpen ? asXymon : []), process.execPath, BIGBOARD] : [...asXymon, program];
      const child = Object.assign(spawn('nsenter', [...entry, ...command, ...args], { env }), { log: '' });
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (child.log += text));
      const exited = once(child, 'exit');
      await until(() => child.exitCode !== null || machine.send('ping'));
      if (child.exitCode !== null) throw new Error(child.log);
      return Object.assign(child, { stop: () => Promise.all([exited, process.kill(childOf(child.pid))]) });
    },
    /** As Debian's init script does. */
    async startXymon() {
      sh('sh', '-c', '. /etc/default/xymon-client; . /usr/share/xymon/init-common.sh; create_includefiles');
      const launcher = await machine.start('/usr/lib/xymon/server/bin/xymonlaunch', ...LAUNCH_OPTIONS);
      const isRunning = () => /xymond|xymonlaunch/.test(sh('ps', '-eo', 'stat=,comm=').replace(/^Z.*/gm, ''));
      return { stop: () => launcher.stop().then(() => until(() => !isRunning())) };
    },
  };
  return machine;
}

export const LAUNCH_OPTIONS = ['--config=/etc/xymon/tasks.cfg', '--env=/etc/xymon/xymonserver.cfg', '--no-daemon'];
