import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { GraphDefinition } from './definitions.js';

/** One round through the lines of a definition, and what its placeholders stand for. */
export interface Member {
  readonly file: string;
  readonly index: number;
  readonly label: string;
  readonly note: string;
  /** In place of the definition's. */
  readonly lines?: GraphDefinition['lines'];
}

export const STALE_MS = 86_400_000;

/** The RRD files of one host. */
export class HostFiles {
  readonly names: readonly string[] = [];
  private notes: string[] | undefined;

  /** With `freshAtMs`, a graph of several files leaves out those that got no sample in the day before. */
  constructor(
    readonly folder: string,
    private readonly freshAtMs?: number,
  ) {
    try {
      this.names = readdirSync(folder).filter((name) => !/^\.|\.(?:damaged|replaced)-\d+$|^rrd\.meta$/.test(name));
    } catch {
      // The host has none.
    }
  }

  /** In a fixed order, and none if the host has nothing for this graph. `only` picks by the whole label. */
  membersOf(definition: GraphDefinition, only?: string): Member[] {
    const { name, filePattern, fileSource, excluded, lines } = definition;
    if (fileSource === undefined) {
      const own = `${name}.rrd`;
      const files = lines.flatMap(({ element }) =>
        element.kind === 'DEF' ? element.file.replace(/@RRDFN@/g, own).replace(/@SERVICE@/g, name) : [],
      );
      const isThere = files.some((file) => existsSync(resolve(this.folder, file)));
      // A section that could not be read is shown, for its notes.
      return isThere || (files.length === 0 && definition.faults.length > 0)
        ? [{ file: own, index: 0, label: '', note: '' }]
        : [];
    }
    const found = this.names.flatMap((file) => {
      const match = excluded?.test(file) ? null : filePattern?.exec(file);
      const key = match?.[1] ?? '';
      const isWanted =
        match && (only === undefined || [only, `,${only}`].includes(key) || file.endsWith(`${name}.${only}.rrd`));
      return isWanted && this.isFresh(file) ? { file, label: labelOf(key, file) } : [];
    });
    return found
      .sort((a, b) => (a.label === b.label ? (a.file < b.file ? -1 : 1) : a.label < b.label ? -1 : 1))
      .map(({ file, label }, index) => ({ file, index, label, note: this.noteOn(`${name}:${label}`) }));
  }

  private isFresh(file: string): boolean {
    if (this.freshAtMs === undefined) return true;
    return this.freshAtMs - (statSync(join(this.folder, file), { throwIfNoEntry: false })?.mtimeMs ?? 0) < STALE_MS;
  }

  /** rrd.meta has lines of `GRAPH:LABEL text`, for @RRDMETA@. */
  private noteOn(key: string): string {
    try {
      this.notes ??= readFileSync(join(this.folder, 'rrd.meta'), 'utf8').split(/\r?\n/);
    } catch {
      this.notes = [];
    }
    return this.notes.find((line) => line.startsWith(`${key} `))?.slice(key.length + 1) ?? '';
  }
}

/** Undoes what was done to a mount point or a URL to make it the name of a file. */
function labelOf(key: string, file: string): string {
  const label = key === ',root' ? '/' : key.replaceAll(',', '/');
  return file.startsWith('tcp.http.') && !/^https?:/.test(label) ? `http://${label}` : label;
}
