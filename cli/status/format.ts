import type { SiteStatus } from './gather.js';

function span(seconds: number): string {
  const whole = (unitSec: number): number => Math.floor(Math.max(0, seconds) / unitSec);
  if (seconds < 60) return `${whole(1)}s`;
  if (seconds < 3600) return `${whole(60)}m ${seconds % 60}s`;
  return seconds < 86_400 ? `${whole(3600)}h ${whole(60) % 60}m` : `${whole(86_400)}d ${whole(3600) % 24}h`;
}

function sizeText(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 1024 ** 2 ? `${(bytes / 1024).toFixed(1)} KiB` : `${(bytes / 1024 ** 2).toFixed(1)} MiB`;
}

function table(titles: readonly string[], rows: readonly (string | number | null)[][]): string[] {
  const cells = [titles, ...rows.map((row) => row.map((cell) => String(cell ?? '-')))];
  const widths = titles.map((_, column) => Math.max(...cells.map((row) => row[column]?.length ?? 0)));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  '));
  return rows.length ? ['', ...lines] : [];
}

function headline({ state, home, launcher }: SiteStatus, nowSec: number): string {
  if (state === 'stopped') return `Bigboard is stopped in ${home}.`;
  if (!launcher) return `Bigboard is running in ${home}, without its launcher.`;
  const since = launcher.startedSec === null ? '' : `, for ${span(nowSec - launcher.startedSec)}`;
  return `Bigboard is running in ${home}, as process ${launcher.pid}${since}.`;
}

const ROLE_LINES = {
  leader: 'Its daemon is the leader.',
  standby: 'Its daemon is a standby.',
  alone: 'Its daemon is alone.',
  joining: 'Its daemon is joining the others.',
};

export function formatStatus(status: SiteStatus, nowSec: number): string {
  const { tasks, readers, outbox, problems } = status;
  const hasNats = readers.some(({ nats }) => nats);
  const oldest = outbox?.oldestSec ? `, the oldest for ${span(nowSec - outbox.oldestSec)}` : '';
  const lines = [
    headline(status, nowSec),
    ...(status.role ? [ROLE_LINES[status.role]] : []),
    ...table(
      ['TASK', 'STATE', 'PID', 'UPTIME', 'RESTARTS', 'NEXT RUN', 'LAST EXIT'],
      tasks.map(({ name, state, pid, startedSec, restarts, nextRunSec, lastExit }) => [
        name,
        state,
        pid,
        startedSec && span(nowSec - startedSec),
        restarts,
        nextRunSec && `in ${span(nextRunSec - nowSec)}`,
        lastExit && `${lastExit.how}, ${span(nowSec - lastExit.atSec)} ago`,
      ]),
    ),
    ...table(
      ['CHANNEL', 'STATE', 'BACKLOG', 'LOST', ...(hasNats ? ['IN NATS', 'LOST THERE'] : []), 'READER'],
      readers.map(({ channel, isAttached, backlogBytes, lostMessages, nats, name }) => [
        channel,
        isAttached ? 'attached' : 'away',
        sizeText(backlogBytes),
        lostMessages,
        ...(hasNats ? [nats ? sizeText(nats.waitingBytes) : null, nats ? `${nats.lostBatches} batches` : null] : []),
        name,
      ]),
    ),
    ...(outbox ? ['', `Alerts: ${outbox.openAlerts} open. Outbox: ${outbox.waiting} waiting${oldest}.`] : []),
    ...(problems.length ? ['', 'Problems:', ...problems.map((problem) => `  ${problem}`)] : []),
  ];
  // Faults quote other servers.
  return lines.map((line) => line.replace(/\p{Cc}/gu, ' ').trimEnd()).join('\n');
}
