// Sends each host's RRD files from this machine to the shard that has the host now.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { counted } from '../../lib/counted.js';
import { namesIn } from '../../lib/files/folders.js';
import { type Shard, shardOf } from '../../lib/hosts/shard.js';
import { Nats, PATIENCE_MS, within } from '../../lib/nats/connection.js';
import { usesNats } from '../../lib/nats/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { postsFor, takePostNamed, rootTag } from '../../lib/rrd/cache/post.js';
import { finishFormer } from '../../lib/rrd/cache/stopped.js';
import { RrdStore } from '../../lib/rrd/cache/store.js';
import { fileNamesIn, listFiles, newestSecOf } from '../../lib/rrd/listing.js';
import { type Label, parcelsIn } from '../../lib/rrd/moving/parcels.js';
import { handOver, type Receiver, receiversOf } from '../../lib/rrd/remote/sender.js';
import { askWriter } from '../../lib/rrd/writers.js';

export interface Plan {
  readonly root: string;
  readonly count: number;
  readonly group: string | undefined;
  readonly isDryRun: boolean;
}

/** A host's folder, or with a label a parcel that a rename has left. */
interface Load {
  readonly host: string;
  readonly folder: string;
  readonly label?: Label;
}

type Say = (line: string) => void;

/** Afterwards no sample from before the change waits in a cache or a journal. */
async function settleWriters({ root, count, isDryRun }: Plan): Promise<void> {
  const former = postsFor(root).filter(({ shard }) => shard.count !== count);
  for (const { name, channel, shard } of former) {
    if (!(await askWriter(name, []))) continue;
    const which = shard.count > 1 ? `as shard ${shard.number}/${shard.count}` : 'without shards';
    const message = `the xymond_rrd of the ${channel} channel still writes to ${root} ${which}; stop it first`;
    if (!isDryRun) throw new UserError(message);
    log.warn(message);
  }
  if (isDryRun) return;
  const store = new RrdStore(root, { note: (_, message) => log.warn(message) });
  if (!(await finishFormer(store, count)))
    throw new UserError('nothing is moved, since journalled samples cannot be written');
}

function loadsByShard({ root, count }: Plan): [Shard, Load[]][] {
  const hosts = namesIn(root)
    .map((name) => ({ host: encodeText(name), folder: join(root, name) }))
    .filter(({ host, folder }) => isSafeName(host) && fileNamesIn(folder).some((file) => file.endsWith('.rrd')));
  const parcels = parcelsIn(root).map((label) => ({ host: label.host, folder: label.folder, label }));
  const groups = Array.from({ length: count }, (_, index): [Shard, Load[]] => [{ number: index + 1, count }, []]);
  for (const load of [...parcels, ...hosts]) groups[shardOf(load.host, count) - 1]?.[1].push(load);
  return groups.filter(([, loads]) => loads.length);
}

async function receiverOf(nats: Nats, { root, group }: Plan, shard: Shard): Promise<Receiver> {
  const all = await receiversOf(nats, root, shard);
  const fitting = all.filter((each) => group === undefined || each.group === group);
  const receiver = all.find(({ isSameFolder }) => isSameFolder) ?? fitting[0];
  if (!receiver) throw new Error(`no xymond_rrd answers for it${group === undefined ? '' : ` in the group ${group}`}`);
  const nodes = new Set(fitting.map(({ node }) => node));
  if (nodes.size > 1 && !receiver.isSameFolder)
    throw new Error(`it runs on ${[...nodes].sort().join(' and ')}; choose with --group`);
  return receiver;
}

/** Returns how many are still here. */
async function moveAll(nats: Nats, receiver: Receiver, loads: readonly Load[], say: Say): Promise<number> {
  let [moved, failedInRow] = [0, 0];
  for (const { host, folder, label } of loads) {
    try {
      const asOfMs = newestSecOf(listFiles(folder)) * 1000 + 999;
      await handOver(nats, receiver, folder, label ?? { host, asOfMs, kind: 'resharded' });
      failedInRow = 0;
      if (++moved % 500 === 0) say(`  ${moved} of ${loads.length}`);
      if (existsSync(folder)) say(`  ${folder} still holds what is no plain file`);
    } catch (error) {
      say(`  ${decodeText(host)} stays for now: ${errorText(error)}`);
      // The shard has gone, and each further host would cost a wait.
      if (++failedInRow === 5) break;
    }
  }
  return loads.length - moved;
}

async function moveShard(nats: Nats, plan: Plan, shard: Shard, loads: readonly Load[], say: Say): Promise<boolean> {
  const title = `Shard ${shard.number}/${shard.count}: ${counted(loads.length, 'host')}`;
  const posts = postsFor(plan.root).filter(
    (post) => post.shard.count === shard.count && post.shard.number === shard.number,
  );
  const isHere = (await Promise.all(posts.map(({ name }) => askWriter(name, [])))).includes(true);
  let receiver;
  try {
    receiver = isHere ? undefined : await receiverOf(nats, plan, shard);
  } catch (error) {
    say(`${title} cannot move: ${errorText(error)}`);
    return false;
  }
  if (!receiver || receiver.isSameFolder) {
    say(`${title} in place`);
    return true;
  }
  const bytes = loads.flatMap(({ folder }) => listFiles(folder).map(({ size }) => size)).reduce((a, b) => a + b, 0);
  say(`${title} ${plan.isDryRun ? 'would move' : 'to move'} to ${receiver.node}, ${(bytes / 2 ** 20).toFixed(1)} MB`);
  if (!plan.isDryRun) return (await moveAll(nats, receiver, loads, say)) === 0;
  for (const { host } of loads) say(`  ${decodeText(host)}`);
  return true;
}

async function moveOverNats(plan: Plan, say: Say): Promise<boolean> {
  const nats = new Nats('reshard');
  try {
    await within(2 * PATIENCE_MS, new Promise((resolve) => nats.onConnection(resolve))).catch(() => {
      throw new UserError(`nothing is moved, since NATS cannot be reached: ${nats.fault ?? ''}`);
    });
    let isDone = true;
    for (const [shard, loads] of loadsByShard(plan))
      isDone = (await moveShard(nats, plan, shard, loads, say)) && isDone;
    return isDone;
  } finally {
    await nats.close();
  }
}

/** Resolves with whether every file is with its shard, or in a dry run could be. */
export async function reshard(plan: Plan, say: Say): Promise<boolean> {
  if (!existsSync(plan.root)) throw new UserError(`there is no folder ${plan.root}`);
  const lock = await takePostNamed(`.reshard-${rootTag(plan.root)}`, () => undefined);
  if (!lock) throw new UserError(`another reshard is at work on ${plan.root}`);
  try {
    await settleWriters(plan);
    if (!usesNats()) {
      say('Without BIGBOARD_NATS all shards share one folder, so no file has to move.');
      return true;
    }
    const isDone = await moveOverNats(plan, say);
    if (!plan.isDryRun)
      say(isDone ? 'Every file of this folder is with its shard.' : 'Some files are still here. Run it again.');
    return isDone;
  } finally {
    lock.close();
  }
}
