import { type Bytes, detach } from '../../../lib/protocol/bytes.js';
import { growth, isSameShape } from '../cache.js';
import type { Section } from '../config/section.js';
import { formatIdentifier } from '../identifier.js';
import type { DataSource, Raw, Sample } from '../model.js';
import { RunningTotal } from '../running-total.js';
import type { Target } from './chain.js';
import { readSourceChoice } from './matches.js';

/** Twice as many are held: those of this round, and of the one before. */
const SERIES_IN_A_ROUND = 250_000;

interface Progress {
  readonly sources: readonly DataSource[];
  readonly totals: (RunningTotal | undefined)[];
  values: readonly Raw[];
  timeSec: number;
}

/** Factor and Offset apply to a counter's rate, so it becomes another counter that grows at the scaled rate. */
export function scale(block: Section): Target {
  const factor = block.option('Factor')?.number() ?? 1;
  const offset = block.option('Offset')?.number() ?? 0;
  if (block.all('Factor', 'Offset').length === 0) block.complain('the scale target needs Factor or Offset');
  const isChosen = readSourceChoice(block);
  let [recent, earlier] = [new Map<Bytes, Progress>(), new Map<Bytes, Progress>()];

  function progressOf({ id, sources, values, timeSec }: Sample): Progress {
    const name = formatIdentifier(id);
    let progress = recent.get(name);
    if (progress && isSameShape(progress.sources, sources)) return progress;
    progress = earlier.get(name);
    if (!progress || !isSameShape(progress.sources, sources)) progress = { sources, totals: [], values, timeSec };
    if (recent.size >= SERIES_IN_A_ROUND) [recent, earlier] = [new Map<Bytes, Progress>(), recent];
    recent.set(detach(name), progress);
    return progress;
  }

  return (sample) => {
    const { sources, values, timeSec, intervalSec } = sample;
    let progress: Progress | undefined;
    sample.values = sources.map((source, index) => {
      const raw = values[index] ?? NaN;
      const { kind } = source;
      if (!isChosen(source)) return raw;
      if (kind === 'GAUGE') return Number(raw) * factor + offset;
      progress ??= progressOf(sample);
      let total = progress.totals[index];
      if (kind === 'ABSOLUTE')
        return (progress.totals[index] ??= new RunningTotal(kind)).add(Number(raw) * factor + offset * intervalSec);
      if (!total) {
        // Not from 0, as collectd does: this way a restart carries on, with no gap and no false wrap.
        total = progress.totals[index] = new RunningTotal(kind);
        return total.add(Math.floor(Number(raw) * factor + offset * timeSec));
      }
      // A late sample would look like a wrap. The cache will refuse it.
      if (timeSec <= progress.timeSec) return total.add(0);
      const grown = growth(kind, progress.values[index] ?? raw, raw);
      return total.add(grown * factor + offset * (timeSec - progress.timeSec));
    });
    if (progress && timeSec > progress.timeSec) [progress.values, progress.timeSec] = [values, timeSec];
    return 'continue';
  };
}
