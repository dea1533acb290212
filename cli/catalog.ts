import type { Command } from './command.js';

interface Entry {
  readonly summary: string;
  /** Only the command in use is loaded, which keeps each process small and quick to start. */
  readonly load: () => Promise<{ default: Command }>;
}

export const CATALOG = new Map<string, Entry>([
  ['start', { summary: 'Run the whole server from etc/tasks.cfg', load: () => import('./commands/start.js') }],
  ['localclient', { summary: "Report this machine's own figures", load: () => import('./commands/localclient.js') }],
  ['web', { summary: 'Serve the web pages', load: () => import('./commands/web.js') }],
  ['xymon', { summary: 'Send a message to a server', load: () => import('./commands/xymon.js') }],
  ['xymond', { summary: 'Take in reports and hold the state', load: () => import('./commands/xymond.js') }],
  ['xymond_channel', { summary: 'Feed a channel to a worker', load: () => import('./commands/xymond_channel.js') }],
  [
    'xymond_client',
    { summary: 'Turn client reports into statuses', load: () => import('./commands/xymond_client.js') },
  ],
  ['xymond_rrd', { summary: 'Keep trend data in RRD files', load: () => import('./commands/xymond_rrd.js') }],
  ['xymongen', { summary: 'Write the overview pages', load: () => import('./commands/xymongen.js') }],
  ['xymonlaunch', { summary: 'Run and watch the tasks', load: () => import('./commands/xymonlaunch.js') }],
]);
