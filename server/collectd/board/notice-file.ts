import { readFileSync } from 'node:fs';
import { replaceDurably } from '../../../lib/files/replace.js';
import { errorCode, errorText } from '../../../lib/process/errors.js';
import type { Troubles } from '../troubles.js';
import type { Columns, SavedColumn } from './columns.js';

const FORMAT = 1;

/** Keeps the notices across a restart: an agent does not send a notification twice. */
export class NoticeFile {
  private savedChanges: number;

  constructor(
    private readonly file: string,
    private readonly columns: Columns,
    private readonly troubles: Troubles,
  ) {
    try {
      const saved = JSON.parse(readFileSync(file, 'utf8')) as { format: number; columns: SavedColumn[] };
      if (saved.format !== FORMAT) throw new Error(`expected format ${FORMAT}, but found ${saved.format}`);
      columns.restore(saved.columns);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.note(error);
    }
    this.savedChanges = columns.noticeChanges;
  }

  async saveIfChanged(): Promise<void> {
    const changes = this.columns.noticeChanges;
    if (changes === this.savedChanges) return;
    try {
      await replaceDurably(this.file, JSON.stringify({ format: FORMAT, columns: this.columns.save() }));
      this.savedChanges = changes;
    } catch (error) {
      this.note(error);
    }
  }

  private note(error: unknown): void {
    this.troubles.note('times the saved notices could not be used', `${this.file}: ${errorText(error)}`);
  }
}
