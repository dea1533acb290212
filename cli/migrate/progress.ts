const BAR_WIDTH = 24;
const DRAW_EVERY_MS = 100;
const LINE_EVERY_MS = 10_000;

type Output = Pick<NodeJS.WriteStream, 'write' | 'isTTY'>;

/** Yields the items under a progress bar. A log gets a line now and then instead. */
export function* withProgress<Item>(
  label: string,
  items: readonly Item[],
  output: Output = process.stderr,
): Generator<Item> {
  let nextMs = output.isTTY ? 0 : performance.now() + LINE_EVERY_MS;
  try {
    for (const [done, item] of items.entries()) {
      if (performance.now() >= nextMs) {
        nextMs = performance.now() + (output.isTTY ? DRAW_EVERY_MS : LINE_EVERY_MS);
        const bar = '#'.repeat((BAR_WIDTH * done) / items.length).padEnd(BAR_WIDTH, '.');
        const line = `${label.padEnd(16)} [${bar}] ${done} of ${items.length}`;
        output.write(output.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
      }
      yield item;
    }
  } finally {
    if (output.isTTY) output.write('\r\x1b[K');
  }
}
