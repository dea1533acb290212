import { statfsSync, statSync } from 'node:fs';

export interface Mount {
  readonly device: string;
  readonly path: string;
}

export function table(rows: readonly (readonly (string | number)[])[]): string {
  const widths =
    rows[0]?.map((_, column) => rows.reduce((most, row) => Math.max(most, String(row[column]).length), 0)) ?? [];
  const cell = (value: string | number, column: number): string => {
    if (column === widths.length - 1) return String(value);
    return column === 0 ? String(value).padEnd(widths[0] ?? 0) : String(value).padStart(widths[column] ?? 0);
  };
  return rows.map((row) => row.map(cell).join(' ')).join('\n');
}

/** As df reckons it: of what users may fill, rounded up. */
const share = (used: number, free: number): string =>
  used + free > 0 ? `${Math.ceil((100 * used) / (used + free))}%` : '-';

/** The sections `df` and `inode`. Of several mounts of one device, the one with the shortest path stands for all. */
export function spaceSections(mounts: readonly Mount[]): { df: string; inode: string } {
  const blocks: (string | number)[][] = [['Filesystem', '1024-blocks', 'Used', 'Available', 'Capacity', 'Mounted on']];
  const inodes: (string | number)[][] = [['Filesystem', 'Inodes', 'IUsed', 'IFree', 'IUse%', 'Mounted on']];
  const seen = new Set<string>();
  for (const { device, path } of mounts.toSorted((a, b) => a.path.length - b.path.length)) {
    try {
      if (seen.has(device) || !statSync(path).isDirectory()) continue;
      const { bsize, blocks: all, bfree, bavail, files, ffree } = statfsSync(path);
      const sizes = [all, all - bfree, bavail].map((count) => Math.round((count * bsize) / 1024));
      seen.add(device);
      blocks.push([device, ...sizes, share(all - bfree, bavail), path]);
      if (files > 0) inodes.push([device, files, files - ffree, ffree, share(files - ffree, ffree), path]);
    } catch {
      // This user may not look there.
    }
  }
  return { df: table(blocks), inode: table(inodes) };
}
