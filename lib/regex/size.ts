const TOKEN = /\\.|\[\^?\]?(?:\\.|\[:\w+:\]|[^\]\\])*\]|\{(\d+)(?:,(\d*))?\}|./gs;
/** The linear engine takes no more, and leaves such a pattern to the other. */
const MOST_REPEATS = 1000;

/** About how many steps a pattern has once its counted repeats are written out. Matching costs that for each character. */
export function writtenOutSize(source: string): number {
  const groups: number[] = [];
  let [size, last] = [0, 0];
  for (const [token, least, most] of source.matchAll(TOKEN)) {
    const repeats = Number(most || least);
    if (token === '(') {
      groups.push(size);
      size = last = 0;
    } else if (token === ')') [size, last] = [size + (groups.pop() ?? 0), size];
    else if (repeats <= MOST_REPEATS) [size, last] = [size + last * (repeats - 1), last * repeats];
    else [size, last] = [size + 1, 1];
  }
  return groups.reduce((sum, each) => sum + each, size);
}
