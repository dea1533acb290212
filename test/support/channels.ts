import { until } from './site.js';

/**
 * Copies each channel into tmp/NAME.out through an external worker. `read` gives the whole messages so far.
 * Only a message that arrives shows that a reader is attached, so drops of a host called "marker" serve as fences.
 */
export async function captureChannels(site, names, ...options) {
  const readers = names.map((name) =>
    site.spawn('xymond_channel', `--channel=${name}`, ...options, '/bin/sh', '-c', `exec cat >>tmp/${name}.out`),
  );
  let fences = 0;
  const fence = async () => {
    const name = `marker${++fences}`;
    await until(async () => {
      await site.send(`drop ${name}`);
      return names.every((channel) => site.read(`tmp/${channel}.out`).includes(`|${name}\n@@\n`));
    });
  };
  if (names.length) await fence();
  const read = async (name) => {
    await fence();
    const messages = site.read(`tmp/${name}.out`).split(/(?<=\n@@\n)/);
    return messages.filter((text) => text.endsWith('\n@@\n') && !/^@@drophost.*\|marker\d+\n/.test(text));
  };
  return { read, readers };
}
