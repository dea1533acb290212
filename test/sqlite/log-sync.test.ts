import { open } from 'node:fs/promises';
import { beforeEach, expect, test, vi } from 'vitest';
import { LogSync } from '../../lib/sqlite/log-sync.js';

vi.mock('node:fs/promises', () => ({ open: vi.fn(), realpath: async (path) => path.replace('/srv', '/linked') }));

const log = { datasync: vi.fn(), close: vi.fn() };

beforeEach(() => {
  vi.resetAllMocks().useFakeTimers();
  vi.mocked(open).mockResolvedValue(log);
  log.datasync.mockResolvedValue();
  return () => vi.useRealTimers();
});

test('one sync of the log follows a burst of commits', async () => {
  const sync = new LogSync('/srv/history.db');
  sync.soon();
  sync.soon();
  await vi.runAllTimersAsync();
  expect(open).toHaveBeenCalledExactlyOnceWith('/linked/history.db-wal', 'r');
  expect(log.datasync).toHaveBeenCalledOnce();
  expect(log.close).toHaveBeenCalledOnce();
});

test('one more follows a commit that was made during a sync, once that has ended', async () => {
  let endSync;
  log.datasync.mockReturnValueOnce(new Promise((resolve) => (endSync = resolve)));
  const sync = new LogSync('/srv/history.db');
  sync.soon();
  await vi.runAllTimersAsync();
  sync.soon();
  await vi.runAllTimersAsync();
  expect(log.datasync).toHaveBeenCalledOnce();
  expect(log.close).not.toHaveBeenCalled();
  endSync();
  await vi.runAllTimersAsync();
  expect(log.datasync).toHaveBeenCalledTimes(2);
});

test.each([
  { name: 'a missing log', failing: open, code: 'ENOENT', opened: 1 },
  { name: 'a failed sync', failing: log.datasync, code: 'EIO', opened: 2 },
])('$name leaves nothing open, and the next commit is synced', async ({ failing, code, opened }) => {
  failing.mockRejectedValueOnce(Object.assign(new Error(code), { code }));
  const sync = new LogSync('/srv/history.db');
  for (let commit = 0; commit < 2; commit++) {
    sync.soon();
    await vi.runAllTimersAsync();
  }
  expect(log.datasync).toHaveResolvedTimes(1);
  expect(log.close).toHaveBeenCalledTimes(opened);
});
