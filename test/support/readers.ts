import net from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { parseMessage } from '../../channels/transport/message.js';
import { openReader } from '../../channels/transport/open-reader.js';
import { Site, until } from './site.js';

export const HOSTS = Array.from({ length: 12 }, (_, index) => `h${index}`);
const hosts = [...HOSTS, 'web', 'monitor'].map((name) => `127.0.0.1 ${name}\n`).join('');

/** A site whose daemon runs, by way of the command `wrapper`. */
export async function started(env, wrapper = []) {
  const site = await Site.create({ hosts, env });
  // After @@shutdown, a reader would give `cat` two seconds to leave.
  onTestFinished(() => site.children.forEach((child) => child.kill('SIGKILL')));
  site.wrapper = wrapper;
  await site.startDaemon();
  site.wrapper = [];
  return site;
}

/** The words of the `usermsg ID WORD` messages in a text. */
export const wordsIn = (text) => text.match(/(?<=^usermsg \w+ )\w+/gm) ?? [];

export const expectWords = (site, file, words) => expect.poll(() => wordsIn(site.read(file))).toEqual(words);

export async function say(site, ...words) {
  for (const word of words) await site.send(`usermsg id ${word}`);
}

/** What `bigboard status` is told of the readers, without the cost of a process. */
export async function readersOf(site) {
  const socket = net.connect(site.path('tmp/xymond.ask'));
  socket.write('readers');
  return JSON.parse(Buffer.concat(await socket.toArray()).toString());
}

export const attachedCount = (site, count) =>
  until(async () => (await readersOf(site)).filter(({ isAttached }) => isAttached).length === count);

/** Starts a reader of the user channel that appends to `file`. */
export const copyTo = (site, file, ...options) =>
  site.spawn('xymond_channel', '--channel=user', ...options, '/bin/sh', '-c', `exec cat >>${file}`);

export async function stop(child, signal = 'SIGTERM') {
  child.kill(signal);
  return child.ended;
}

/** Gives this process a site's settings until the test ends. */
export function adopt(env) {
  const before = { ...process.env };
  Object.assign(process.env, env);
  onTestFinished(() => {
    for (const name of Object.keys(env)) Reflect.deleteProperty(process.env, name);
    Object.assign(process.env, before);
  });
}

/** A reader in this process, with the settings that `adopt` has given it. */
export function listen(subscription) {
  const heard = {
    batches: [],
    resyncs: 0,
    words: () => wordsIn(heard.batches.flat().join('')),
    all: () => heard.batches.flat().map(parseMessage),
  };
  const reader = openReader(
    { name: 'test', ...subscription },
    { consume: async (messages) => void heard.batches.push(messages), resync: () => heard.resyncs++ },
  );
  const ended = reader.run().catch((error) => error.message);
  onTestFinished(() => reader.stop());
  return Object.assign(heard, { ended, stop: () => reader.stop(), attached: () => until(() => heard.resyncs) });
}
