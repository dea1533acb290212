import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorText, UserError } from '../../lib/process/errors.js';

const FORMAT = 1;
const TABLES = ['config', 'data', 'history'] as const;

type Stored = { format: number; source: string } & Record<(typeof TABLES)[number], Record<string, string>>;

export const ledgerFile = (home: string): string => join(home, 'migration.json');

/** What earlier runs brought over. It may lag behind: each step bears being done again. */
export class Ledger {
  /** By path in the home, the hash of what we wrote there, or "link:" and where it leads. */
  readonly config = new Map<string, string>();
  /** By path in the home, how the source's file stood when it was copied. */
  readonly data = new Map<string, string>();
  /** By path in the source, how far a file has been read into the event record. */
  readonly history = new Map<string, string>();

  constructor(
    home: string,
    private readonly source: string,
  ) {
    const file = ledgerFile(home);
    if (!existsSync(file)) return;
    let stored: Stored;
    try {
      stored = JSON.parse(readFileSync(file, 'utf8')) as Stored;
      if (stored.format !== FORMAT) throw new Error('it was written by a later version of Bigboard');
      for (const table of TABLES) for (const [key, value] of Object.entries(stored[table])) this[table].set(key, value);
    } catch (error) {
      throw new UserError(`cannot read ${file}: ${errorText(error)}`);
    }
    if (stored.source !== source) throw new UserError(`${home} was made from another site, that in ${stored.source}`);
  }

  toBuffer(): Buffer {
    const tables = TABLES.map((table) => [table, Object.fromEntries(this[table])] as const);
    return Buffer.from(JSON.stringify({ format: FORMAT, source: this.source, ...Object.fromEntries(tables) }));
  }
}
