import type { Command, Options, Values } from './command.js';

/** A command needs only `summary` and `load`. Help and completion are made from this and from its options. */
export interface Entry {
  readonly summary: string;
  /** Only the command in use is loaded, which keeps each process small and quick to start. */
  readonly load: () => Promise<{ default: Command }>;
  /** Its part of the overview. The default is `xymon` for a name that starts so, and otherwise `tools`. */
  readonly group?: 'site' | 'tools' | 'xymon';
  /** What the summary leaves unsaid. */
  readonly about?: string;
  /** Command lines, without `bigboard`. */
  readonly examples?: readonly string[];
  /** Its page in docs/, without `.md`. */
  readonly manual?: string;
  /** What its first operand may be. Without these, the shell offers files. */
  readonly words?: readonly string[];
  /** Unless this says so, an installed package refuses to run it without a home. */
  readonly worksWithoutHome?: (options: Values<Options>, operands: readonly string[]) => boolean;
}

const always = (): boolean => true;

export const CATALOG = new Map<string, Entry>([
  [
    'init',
    {
      summary: 'Make a home for a new site',
      load: () => import('./commands/init.js'),
      group: 'site',
      about:
        'Writes the files that people edit, and never overwrites one. The others, such as graphs.cfg, stay in the package and follow its upgrades.',
      examples: ['init ~/bigboard', 'init /srv/bigboard --user=bigboard'],
      manual: 'install',
      worksWithoutHome: always,
    },
  ],
  [
    'migrate',
    {
      summary: 'Make a home from a Xymon or Hobbit site',
      load: () => import('./commands/migrate.js'),
      group: 'site',
      about:
        'Never changes the source. Run it again to catch up. It ends with a report of what came over and what needs a look.',
      examples: ['migrate /usr/lib/xymon --home /srv/bigboard --dry-run'],
      manual: 'migrating',
      worksWithoutHome: always,
    },
  ],
  [
    'check',
    {
      summary: 'Find the problems in the configuration',
      load: () => import('./commands/check.js'),
      group: 'site',
      about: 'Prints each as file:line. Exits with 1 on errors, and 0 on warnings alone.',
      examples: ['check --home /srv/bigboard'],
      manual: 'check',
    },
  ],
  [
    'start',
    {
      summary: 'Run the whole server from etc/tasks.cfg',
      load: () => import('./commands/start.js'),
      group: 'site',
      about:
        'Stays in the foreground, restarts tasks that end, and prints the address to open. Ctrl-C or SIGTERM stops it.',
      examples: ['start --home /srv/bigboard'],
      manual: 'tasks',
    },
  ],
  [
    'status',
    {
      summary: 'Show the tasks, their restarts and their backlogs',
      load: () => import('./commands/status.js'),
      group: 'site',
      about: 'Exits with 0 if all is well, 2 if the site runs but has a problem, and 3 if it is stopped.',
      examples: ['status --home /srv/bigboard --json'],
      manual: 'operations',
    },
  ],
  [
    'user',
    {
      summary: 'Add and remove web users and API tokens',
      load: () => import('./commands/user.js'),
      group: 'site',
      about: 'A login lets someone acknowledge and disable. The password is asked for, or read from standard input.',
      examples: ['user add oncall --home /srv/bigboard'],
      manual: 'logins',
      words: ['list', 'add', 'remove', 'token', 'revoke'],
    },
  ],
  [
    'backup',
    {
      summary: 'Make a consistent copy of a site, running or not',
      load: () => import('./commands/backup.js'),
      group: 'site',
      about:
        'Copies the configuration with its includes, and all state and data, into a new folder that only you can read.',
      examples: ['backup --home /srv/bigboard /var/backups/bigboard/monday'],
      manual: 'backup',
    },
  ],
  [
    'restore',
    {
      summary: 'Bring a site back from a backup',
      load: () => import('./commands/restore.js'),
      group: 'site',
      about: 'Checks every file first, and overwrites nothing. With --home, the whole site goes into that folder.',
      examples: ['restore /var/backups/bigboard/monday --home /srv/trial'],
      manual: 'backup',
      worksWithoutHome: always,
    },
  ],
  [
    'reshard',
    {
      summary: 'Move RRD files to their shards',
      load: () => import('./commands/reshard.js'),
      group: 'site',
      about:
        'Run it on each machine that has files, once the new shards are running. It can be stopped and run again. Exits with 1 while files are left to move.',
      examples: ['reshard --shards=3 --dry-run'],
      manual: 'shards',
    },
  ],
  [
    'systemd',
    {
      summary: 'Print a hardened systemd unit for a home',
      load: () => import('./commands/systemd.js'),
      group: 'site',
      examples: ['systemd --home /srv/bigboard > /etc/systemd/system/bigboard.service'],
      manual: 'install',
    },
  ],
  [
    'logrotate',
    {
      summary: "Print a logrotate file for a home's logs",
      load: () => import('./commands/logrotate.js'),
      group: 'site',
      examples: ['logrotate --home /srv/bigboard > /etc/logrotate.d/bigboard'],
      manual: 'operations',
    },
  ],
  [
    'demo',
    {
      summary: 'Run a throwaway site of invented hosts',
      load: () => import('./commands/demo.js'),
      group: 'site',
      about: 'It listens on loopback only, touches no real site, and removes its files when it stops.',
      manual: 'demo',
      worksWithoutHome: always,
    },
  ],
  [
    'web',
    {
      summary: 'Serve the web pages',
      load: () => import('./commands/web.js'),
      group: 'site',
      about: '`start` runs it as a task. By hand, it can show a copy of an event record.',
      examples: ['web --read-only --database=history.db --listen=127.0.0.1:8990'],
      manual: 'web',
      worksWithoutHome: (options) => options['read-only'] === true,
    },
  ],
  [
    'localclient',
    {
      summary: "Report this machine's own figures",
      load: () => import('./commands/localclient.js'),
      group: 'site',
      about: '`start` runs it as a task. It stands back while a Xymon client reports for this machine.',
      examples: ['localclient --no-update'],
      manual: 'clients',
    },
  ],
  [
    'history',
    {
      summary: 'Show past events, boards and availability',
      load: () => import('./commands/history.js'),
      examples: ['history web1,web2 http --limit=20', 'history --at="2027-01-06 14:30"', 'history --availability'],
      manual: 'history',
    },
  ],
  [
    'completion',
    {
      summary: 'Print the completion script for bash or zsh',
      load: () => import('./commands/completion.js'),
      examples: ['completion bash > /etc/bash_completion.d/bigboard'],
      manual: 'install',
      words: ['bash', 'zsh'],
      worksWithoutHome: always,
    },
  ],
  [
    'xymon',
    {
      summary: 'Send a message to a server',
      load: () => import('./commands/xymon.js'),
      group: 'tools',
      examples: [
        'xymon 127.0.0.1 "status web1.backup red the last run failed"',
        'xymon 127.0.0.1 "xymondboard color=red"',
      ],
      manual: 'sender',
      worksWithoutHome: always,
    },
  ],
  [
    'xymoncfg',
    {
      summary: 'Print a configuration file with its includes',
      load: () => import('./commands/xymoncfg.js'),
      group: 'tools',
      about: 'Without FILE, it prints hosts.cfg.',
      examples: ['xymoncfg -s etc/xymonserver.cfg'],
      manual: 'tools',
      worksWithoutHome: (_, operands) => operands.some((word) => !word.startsWith('-')),
    },
  ],
  [
    'xymoncmd',
    {
      summary: "Run a command with the server's settings",
      load: () => import('./commands/xymoncmd.js'),
      group: 'tools',
      about: 'The command gets the environment of a task, so this is the way to try an extension by hand.',
      examples: ['xymoncmd ext/backup-check.sh'],
      manual: 'tools',
    },
  ],
  [
    'xymondigest',
    {
      summary: 'Print the digest for a content test',
      load: () => import('./commands/xymondigest.js'),
      group: 'tools',
      examples: ['xymondigest sha256 index.html'],
      manual: 'tools',
      worksWithoutHome: always,
    },
  ],
  [
    'xymongrep',
    {
      summary: 'Print the hosts that have a tag',
      load: () => import('./commands/xymongrep.js'),
      group: 'tools',
      about: 'Extensions use it to find the hosts that they should test.',
      examples: ["xymongrep 'oracle*'"],
      manual: 'tools',
      worksWithoutHome: (options) => 'hosts' in options,
    },
  ],
  [
    'combostatus',
    {
      summary: 'Send the statuses of combo.cfg',
      load: () => import('./commands/combostatus.js'),
      group: 'xymon',
      about: 'Works out each status from others on the board, once. `start` runs it every five minutes.',
      manual: 'combo',
    },
  ],
  [
    'trimhistory',
    {
      summary: 'Remove old history',
      load: () => import('./commands/trimhistory.js'),
      group: 'xymon',
      about: "Trims the event record and Big Brother's history files.",
      examples: ['trimhistory --cutoff=$(date +%s --date="1 year ago") --droplogs'],
      manual: 'files',
    },
  ],
  [
    'xymon-mailack',
    {
      summary: 'Acknowledge an alert by a reply to its mail',
      load: () => import('./commands/xymon-mailack.js'),
      about: 'Have your mail system pipe the replies to it. With --debug it prints the ack, and sends none.',
      examples: ['xymon-mailack < reply.eml'],
      manual: 'alerts',
      worksWithoutHome: always,
    },
  ],
  [
    'xymond',
    {
      summary: 'Take in reports and hold the state',
      load: () => import('./commands/xymond.js'),
      about: 'The daemon that clients report to, and that feeds the workers. `start` runs it as a task.',
      examples: ['xymond --listen=127.0.0.1:1985 --checkpoint-file=state.chk --restart=state.chk'],
      manual: 'daemon',
    },
  ],
  [
    'xymond_alert',
    {
      summary: 'Send alerts by the rules of alerts.cfg',
      load: () => import('./commands/xymond_alert.js'),
      about: 'A worker for the page channel. With --test it only says who would be told.',
      examples: ['xymond_alert --test web1 http --duration=30', 'xymond_channel --channel=page xymond_alert'],
      manual: 'alerts',
    },
  ],
  [
    'xymond_capture',
    {
      summary: 'Print chosen messages of a channel',
      load: () => import('./commands/xymond_capture.js'),
      examples: ["xymond_channel --channel=status xymond_capture --hosts='^db' --colors=red"],
      manual: 'files',
    },
  ],
  [
    'xymond_channel',
    {
      summary: 'Feed a channel to a worker',
      load: () => import('./commands/xymond_channel.js'),
      about:
        'The worker is one of ours, or any program that reads its standard input. The daemon keeps its messages while it is away.',
      examples: ['xymond_channel --channel=stachg cat'],
      manual: 'channels',
    },
  ],
  [
    'xymond_client',
    {
      summary: 'Turn client reports into statuses',
      load: () => import('./commands/xymond_client.js'),
      about: 'A worker that applies the limits of analysis.cfg.',
      examples: ['xymond_channel --channel=client xymond_client'],
      manual: 'analysis',
    },
  ],
  [
    'xymond_distribute',
    {
      summary: 'Repeat disables and drops to other servers',
      load: () => import('./commands/xymond_distribute.js'),
      examples: ['xymond_channel --channel=enadis xymond_distribute --peer=192.0.2.8'],
      manual: 'files',
    },
  ],
  [
    'xymond_filestore',
    {
      summary: "Keep messages in Big Brother's files",
      load: () => import('./commands/xymond_filestore.js'),
      about: 'Only scripts that read those files need it.',
      examples: ['xymond_channel --channel=status xymond_filestore --status --only=conn,disk'],
      manual: 'files',
    },
  ],
  [
    'xymond_history',
    {
      summary: 'Record every change',
      load: () => import('./commands/xymond_history.js'),
      about: 'A worker that writes the event record, which history pages, reports and replay read.',
      examples: ['xymond_channel --channel=stachg xymond_history'],
      manual: 'history',
    },
  ],
  [
    'xymond_hostdata',
    {
      summary: 'Keep the client report behind an alert',
      load: () => import('./commands/xymond_hostdata.js'),
      examples: ['xymond_channel --channel=clichg xymond_hostdata'],
      manual: 'history',
    },
  ],
  [
    'xymond_rrd',
    {
      summary: 'Keep trend data in RRD files',
      load: () => import('./commands/xymond_rrd.js'),
      about: 'Run one on the status channel and one on the data channel.',
      examples: ['xymond_channel --channel=status xymond_rrd'],
      manual: 'rrd',
    },
  ],
  [
    'xymongen',
    {
      summary: 'Write the overview pages',
      load: () => import('./commands/xymongen.js'),
      about: 'Once, or as a worker whenever something on a page changes.',
      examples: ['xymond_channel --channel=board xymongen'],
      manual: 'xymongen',
    },
  ],
  [
    'xymonnet',
    {
      summary: 'Run the network tests of hosts.cfg',
      load: () => import('./commands/xymonnet.js'),
      about: 'Tests every host once, or those named, and sends the statuses.',
      examples: ['xymonnet --no-update web1'],
      manual: 'network',
    },
  ],
  [
    'xymonnet-again',
    {
      summary: 'Repeat the network tests that failed lately',
      load: () => import('./commands/xymonnet-again.js'),
      about: '`start` runs it every minute, so that a recovery shows soon.',
      manual: 'network',
    },
  ],
  [
    'xymonlaunch',
    {
      summary: 'Run and watch the tasks',
      load: () => import('./commands/xymonlaunch.js'),
      about:
        'The launcher of `start`, for init scripts: it goes to the background, and loads settings only with --env.',
      examples: ['xymonlaunch --dump'],
      manual: 'tasks',
    },
  ],
  [
    'xymonfetch',
    {
      summary: 'Collect reports from clients that run msgcache',
      load: () => import('./commands/xymonfetch.js'),
      examples: ['xymonfetch --no-daemon --interval=60'],
      manual: 'proxy',
    },
  ],
  [
    'collectd',
    {
      summary: 'Take the values of collectd agents, and poll SNMP devices',
      load: () => import('./commands/collectd.js'),
      about:
        "Reads a collectd server's collectd.conf, and follows changes to it. Each plugin of a host becomes a column, with graphs.",
      examples: ['collectd --config=/etc/collectd/collectd.conf'],
      manual: 'collectd',
    },
  ],
  [
    'xymonproxy',
    {
      summary: 'Pass messages on to one or more servers',
      load: () => import('./commands/xymonproxy.js'),
      about:
        'Merges statuses into combos, and spools for a server that is away. Other machines may only report, unless an option lets them do more.',
      examples: ['xymonproxy --server=127.0.0.1:1986,127.0.0.1:1987 --no-daemon'],
      manual: 'proxy',
      worksWithoutHome: (options) => options.spool !== undefined,
    },
  ],
]);
