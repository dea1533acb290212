import type { Stats } from 'node:fs';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import type { Installation } from './installation.js';
import type { Layout } from './layout.js';
import type { Ledger } from './ledger.js';
import type { NewHome } from './new-home.js';
import type { Report } from './report.js';

/** What every step of a migration works with. */
export interface Job {
  readonly site: Installation;
  readonly layout: Layout;
  readonly home: NewHome;
  readonly ledger: Ledger;
  readonly report: Report;
}

export const stampOf = ({ size, mtimeMs }: Stats): string => `${size}@${mtimeMs}`;

export function noteFailure({ report }: Job, path: string, error: unknown): void {
  if (error instanceof UserError) throw error;
  if (/^(?:ENOSPC|EDQUOT|EROFS|SQLITE_.*)$/.test(errorCode(error) ?? '')) {
    throw new UserError(`cannot write to the new home: ${errorText(error)}. Mend that, and run this again to go on`);
  }
  report.isIncomplete = true;
  report.look(
    'These did not come over. Mend the cause, or run as root, and migrate again:',
    `${path}: ${errorText(error).split(',')[0] ?? ''}`,
  );
}

/** One file that cannot be read must not hold up the rest. */
export function attempt<Result>(job: Job, path: string, work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    noteFailure(job, path, error);
    return undefined;
  }
}
