import { configFile } from '../../lib/config/settings.js';
import { runReceiver } from '../../server/collectd/run.js';
import { defineCommand } from '../command.js';

export default defineCommand({
  usage: '[options]',
  options: {
    config: { type: 'string', describe: "A collectd server's configuration (default: etc/collectd.conf)" },
  },
  run: ({ config }) => runReceiver(config ?? configFile('collectd.conf')),
});
