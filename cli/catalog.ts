import type { Command } from './command.js';

interface Entry {
  readonly summary: string;
  /** Only the command in use is loaded, which keeps each process small and quick to start. */
  readonly load: () => Promise<{ default: Command }>;
}

export const CATALOG = new Map<string, Entry>([
  ['start', { summary: 'Run the whole server from etc/tasks.cfg', load: () => import('./commands/start.js') }],
  ['check', { summary: 'Find the problems in the configuration', load: () => import('./commands/check.js') }],
  ['demo', { summary: 'Run a throwaway site of invented hosts', load: () => import('./commands/demo.js') }],
  ['migrate', { summary: 'Make a home from a Xymon or Hobbit site', load: () => import('./commands/migrate.js') }],
  ['web', { summary: 'Serve the web pages', load: () => import('./commands/web.js') }],
  ['user', { summary: 'Add and remove web users and API tokens', load: () => import('./commands/user.js') }],
  ['localclient', { summary: "Report this machine's own figures", load: () => import('./commands/localclient.js') }],
  ['history', { summary: 'Show past events, boards and availability', load: () => import('./commands/history.js') }],
  ['combostatus', { summary: 'Send the statuses of combo.cfg', load: () => import('./commands/combostatus.js') }],
  ['trimhistory', { summary: 'Remove old history', load: () => import('./commands/trimhistory.js') }],
  ['xymon', { summary: 'Send a message to a server', load: () => import('./commands/xymon.js') }],
  [
    'xymon-mailack',
    { summary: 'Acknowledge an alert by a reply to its mail', load: () => import('./commands/xymon-mailack.js') },
  ],
  [
    'xymoncfg',
    { summary: 'Print a configuration file with its includes', load: () => import('./commands/xymoncfg.js') },
  ],
  ['xymoncmd', { summary: "Run a command with the server's settings", load: () => import('./commands/xymoncmd.js') }],
  ['xymondigest', { summary: 'Print the digest for a content test', load: () => import('./commands/xymondigest.js') }],
  ['xymongrep', { summary: 'Print the hosts that have a tag', load: () => import('./commands/xymongrep.js') }],
  ['xymond', { summary: 'Take in reports and hold the state', load: () => import('./commands/xymond.js') }],
  [
    'xymond_alert',
    { summary: 'Send alerts by the rules of alerts.cfg', load: () => import('./commands/xymond_alert.js') },
  ],
  [
    'xymond_capture',
    { summary: 'Print chosen messages of a channel', load: () => import('./commands/xymond_capture.js') },
  ],
  ['xymond_channel', { summary: 'Feed a channel to a worker', load: () => import('./commands/xymond_channel.js') }],
  [
    'xymond_client',
    { summary: 'Turn client reports into statuses', load: () => import('./commands/xymond_client.js') },
  ],
  [
    'xymond_distribute',
    { summary: 'Repeat disables and drops to other servers', load: () => import('./commands/xymond_distribute.js') },
  ],
  [
    'xymond_filestore',
    { summary: "Keep messages in Big Brother's files", load: () => import('./commands/xymond_filestore.js') },
  ],
  ['xymond_history', { summary: 'Record every change', load: () => import('./commands/xymond_history.js') }],
  [
    'xymond_hostdata',
    { summary: 'Keep the client report behind an alert', load: () => import('./commands/xymond_hostdata.js') },
  ],
  ['xymond_rrd', { summary: 'Keep trend data in RRD files', load: () => import('./commands/xymond_rrd.js') }],
  [
    'xymonfetch',
    { summary: 'Collect reports from clients that run msgcache', load: () => import('./commands/xymonfetch.js') },
  ],
  [
    'xymonproxy',
    { summary: 'Pass messages on to one or more servers', load: () => import('./commands/xymonproxy.js') },
  ],
  ['xymongen', { summary: 'Write the overview pages', load: () => import('./commands/xymongen.js') }],
  ['xymonnet', { summary: 'Run the network tests of hosts.cfg', load: () => import('./commands/xymonnet.js') }],
  [
    'xymonnet-again',
    { summary: 'Repeat those that failed lately', load: () => import('./commands/xymonnet-again.js') },
  ],
  ['xymonlaunch', { summary: 'Run and watch the tasks', load: () => import('./commands/xymonlaunch.js') }],
]);
