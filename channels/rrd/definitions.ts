import { type Diagnostic, diagnostic } from '../../lib/config/diagnostics.js';
import { meaningfulLines, type Source } from '../../lib/config/source.js';
import type { Archive } from '../../lib/rrd/layout.js';
import { MOST_ROWS, parseArchive } from '../../lib/rrd/words.js';

export interface Retention {
  stepSec: number;
  readonly archives: Archive[];
}

const STEP_SEC = 300;
const BUILT_IN = [1, 6, 24, 288].map((stepsPerRow): Archive => ({
  consolidation: 'AVERAGE',
  xff: 0.5,
  stepsPerRow,
  rows: 576,
}));

const rowsOf = ({ archives }: Retention): number => archives.reduce((sum, { rows }) => sum + rows, 0);

/** Reads rrddefinitions.cfg into the step and archives of each column's new files. */
export function parseDefinitions(source: Source): {
  retentionOf: (column: string, ownStepSec?: number) => Retention;
  diagnostics: Diagnostic[];
} {
  const sections = new Map<string, Retention>();
  const diagnostics = [...source.diagnostics];
  let section: Retention | undefined;
  for (const line of meaningfulLines(source)) {
    const text = line.text.replace(/\s*#.*/, '');
    const name = /^\[(.*)\]$/.exec(text)?.[1];
    const step = /^(?:-s|--step)[ \t=]*([1-9]\d{0,6})$/.exec(text)?.[1];
    const archive = parseArchive(text);
    if (name !== undefined) sections.set(name.trim().toLowerCase(), (section = { stepSec: STEP_SEC, archives: [] }));
    else if (section && step) section.stepSec = Number(step);
    else if (section && archive && rowsOf(section) + archive.rows > MOST_ROWS) {
      diagnostics.push(
        diagnostic(line, `expected at most ${MOST_ROWS} rows in all, which is 80 MB for each data source`),
      );
    } else if (section && archive) section.archives.push(archive);
    else {
      const expected = section ? 'a line like RRA:AVERAGE:0.5:1:576 or "-s 60"' : 'a [column] first';
      diagnostics.push(diagnostic(line, `expected ${expected}, but found "${text}"`));
    }
  }
  const retentionOf = (column: string, ownStepSec?: number): Retention => {
    const key = (ownStepSec ?? STEP_SEC) === STEP_SEC ? column : `${column}/${ownStepSec ?? ''}`;
    const chain = [sections.get(key.toLowerCase()), sections.get('')].filter((each) => each !== undefined);
    return {
      stepSec: ownStepSec ?? chain[0]?.stepSec ?? STEP_SEC,
      archives: chain.find((each) => each.archives.length)?.archives ?? BUILT_IN,
    };
  };
  return { retentionOf, diagnostics };
}
