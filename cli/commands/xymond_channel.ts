import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ExternalWorker } from '../../channels/transport/external-worker.js';
import { Dismissal, type GroupOrder, groupLabel, shardText, WHOLE } from '../../channels/transport/groups.js';
import { CHANNELS } from '../../channels/transport/message.js';
import { openReader } from '../../channels/transport/open-reader.js';
import { Pipe } from '../../channels/transport/pipe.js';
import type { Consumer } from '../../channels/transport/reader.js';
import { regroup } from '../../channels/transport/regroup.js';
import { select } from '../../channels/transport/selection.js';
import { feedWorker } from '../../channels/transport/worker.js';
import { currentCommand } from '../../lib/config/old-names.js';
import { setting } from '../../lib/config/settings.js';
import { readRole } from '../../lib/nats/role.js';
import { usesNats } from '../../lib/nats/settings.js';
import { writePidFile } from '../../lib/process/detach.js';
import { UserError } from '../../lib/process/errors.js';
import { programName } from '../../lib/process/home-tools.js';
import { announceReady, stopRequested } from '../../lib/process/lifecycle.js';
import { log, nameLog, reopenLog } from '../../lib/process/log.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { compilePattern } from '../../lib/regex/pattern.js';
import { BACKGROUND_OPTIONS, handOver } from '../background.js';
import { CATALOG } from '../catalog.js';
import { GROUP_OPTIONS, readChannel, readGroup, readGroupOrder, readShard } from '../channel-options.js';
import { applyCommonOptions, defineCommand, parseArguments } from '../command.js';

/** How long a stopping reader waits for a worker that takes nothing. The daemon keeps that batch. */
const STUCK_MS = 1000;

interface Destination extends Consumer {
  readonly columns?: readonly string[] | undefined;
  close(): void | Promise<void>;
}

async function builtIn(name: string, args: string[], channel: string): Promise<Destination | undefined> {
  const command = (await CATALOG.get(name)?.load())?.default;
  if (!command) return undefined;
  if (!command.createWorker) throw new UserError(`${name} is not a channel worker`);
  nameLog(name);
  const { options } = parseArguments(command, args);
  if (options.home !== undefined) throw new UserError(`--home goes before ${name}, with the options of xymond_channel`);
  applyCommonOptions(options);
  const worker = await command.createWorker(options, channel);
  return {
    columns: worker.columns,
    consume: (messages) => feedWorker(worker, messages),
    resync: () => worker.resync?.(),
    close: () => worker.close(),
  };
}

function external(program: string, args: string[], identity: string): Destination {
  const folder = setting('XYMONTMP');
  const unreadFile = join(folder, `unread-${createHash('sha256').update(identity).digest('hex').slice(0, 16)}`);
  const worker = new ExternalWorker([program, ...args], new Pipe(folder), unreadFile);
  return {
    consume(messages) {
      if (messages.some((message) => message.startsWith('@@logrotate'))) reopenLog();
      return worker.consume(messages);
    },
    resync: () => undefined,
    close: () => worker.close(),
  };
}

async function changeGroup(order: GroupOrder): Promise<void> {
  const { group, count } = order;
  await regroup(order, (channels) => console.log(`Waiting for the former shards to be read: ${channels.join(', ')}`));
  console.log(count ? `The group "${group}" is now read with --shard=I/${count}.` : `"${group}" is removed.`);
}

export default defineCommand({
  usage: '--channel=NAME [options] WORKER [its options]',
  operands: 'command',
  options: {
    channel: { type: 'string', describe: `One of ${CHANNELS.join(', ')}` },
    filter: { type: 'string', describe: 'Pass on only the messages that match this pattern' },
    name: { type: 'string', describe: 'The name of its backlog in the daemon (default: the command line)' },
    ...GROUP_OPTIONS,
    msgtimeout: { type: 'number', describe: 'Discard messages older than this many seconds (default: never)' },
    md5: { type: 'boolean', describe: 'Add a checksum to each message' },
    'no-md5': { type: 'boolean', describe: 'Add none (the default)' },
    ...BACKGROUND_OPTIONS,
  },
  unsupported: ['locator', 'service', 'multilocal', 'multirun'],
  async run(options, operands): Promise<void> {
    const { filter } = options;
    const [program, ...args] = operands;
    const order = readGroupOrder(options, options.channel === undefined ? undefined : readChannel(options.channel));
    if (order && program !== undefined)
      throw new UserError(`--reshard and --remove take no worker, but found "${program}"`);
    if (order) return changeGroup(order);
    const channel = readChannel(options.channel);
    if (program === undefined) throw new UserError('name the worker to run, after the options');
    const worker = currentCommand(programName(program, process.env));
    const name = options.name ?? [...(filter ? [`--filter=${filter}`] : []), ...operands].join(' ');
    const shard = readShard(options, worker);
    const askedGroup = readGroup(options) ?? (shard && name);
    // In a group, the alert worker of a standby would take messages from the leader's, and send nothing.
    const group = worker === 'xymond_alert' && usesNats() && readRole() !== undefined ? undefined : askedGroup;
    if (group !== askedGroup) log.info("--group is passed over: xymond_alert reads this home's own daemon");
    const selection = {
      filter: filter ? compilePattern(encodeText(filter)) : undefined,
      maxAgeSec: options.msgtimeout,
      addsChecksum: options.md5 === true && !options['no-md5'],
    };
    if (await handOver(options)) return;
    if (options.pidfile) writePidFile(options.pidfile);
    if (options.log) process.env.XYMONCHANNEL_LOGFILENAME = options.log;
    process.on('SIGHUP', reopenLog);
    const stop = stopRequested();

    mkdirSync(setting('XYMONTMP'), { recursive: true });
    if (group !== undefined) process.env.BIGBOARD_GROUP = group;
    if (shard) process.env.BIGBOARD_SHARD = shardText(shard);
    const identity = `${channel} ${group === undefined ? name : groupLabel(group, shard ?? WHOLE)}`;
    const destination = (await builtIn(worker, args, channel)) ?? external(program, args, identity);
    let hasAttached = false;
    const reader = openReader(
      { name, channel, columns: destination.columns, group, shard, wantsPast: worker === 'xymond_history' },
      {
        consume: (messages) => destination.consume(select(messages, selection, Date.now() / 1000)),
        resync(): void {
          hasAttached = true;
          announceReady();
          destination.resync();
        },
      },
    );
    // Whoever waits for us must not hang on a daemon that is not up yet.
    setTimeout(announceReady, 1000);
    const stopped = stop.then(() => reader.stop()).then(() => sleep(STUCK_MS));
    await Promise.race([reader.run(), stopped]).catch(async (error: unknown) => {
      if (!(error instanceof Dismissal)) throw error;
      if (hasAttached) return log.info(`this shard has been read to its end: ${error.message}`);
      await destination.close();
      throw error;
    });
    await destination.close();
  },
});
