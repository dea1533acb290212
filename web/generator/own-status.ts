import { ownColumn } from '../../lib/config/old-names.js';
import { ownHostNames } from '../../lib/config/settings.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { COLORS } from '../../lib/protocol/colors.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { ctime } from '../../lib/time/ctime.js';
import type { Overview } from '../model/overview.js';
import { propagatedColor } from '../model/propagation.js';

/** The generator's own column. The RRD worker reads its figures by their labels. */
export async function reportRun(overview: Overview, column: string, seconds: number): Promise<void> {
  const { config, options, nowSec } = overview;
  const server = ownHostNames().find((name) => config.hosts.has(name.toLowerCase()));
  if (!server) return;
  const rows = [...new Map(overview.rowsUnder(config.top).map((row) => [row.name, row])).values()];
  const kinds = rows.flatMap(({ cells, items }) =>
    cells.map((cell) => {
      const isHeldBack = ['red', 'yellow'].includes(cell.color) && propagatedColor(cell, items, options) === 'green';
      return isHeldBack ? `${cell.color} (non-propagating)` : cell.color;
    }),
  );
  const shares = [...COLORS.toReversed(), 'red (non-propagating)', 'yellow (non-propagating)'].map((kind) => {
    const count = kinds.filter((each) => each === kind).length;
    return `- ${kind}: ${count} (${((100 * count) / (kinds.length || 1)).toFixed(2)} %)`;
  });
  const lines = [
    `status ${server}.${column || ownColumn('xymongen')} green ${ctime(Math.floor(nowSec))}\n`,
    ...[`Hosts: ${rows.length}`, `Pages: ${allPages(config.top).length}`, `Status messages: ${kinds.length}`],
    ...[...shares, `\nTIME TOTAL ${seconds.toFixed(3)}\n`],
  ];
  await sendToDaemon(lines.join('\n'));
}
