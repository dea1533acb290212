import fs from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ConfigWatcher } from '../../lib/config/watch.js';
import { scratchFolder } from '../support/site.js';

test('a file that a save has emptied is read once it is written, or has stayed empty', () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });
  const file = `${scratchFolder()}/hosts.cfg`;
  const read = [];
  const watcher = new ConfigWatcher(() => read.push(fs.readFileSync(file, 'utf8')));
  onTestFinished(() => (vi.useRealTimers(), watcher.close()));
  const saveAndWait = (text, ms) => (fs.writeFileSync(file, text), vi.advanceTimersByTime(ms));
  fs.writeFileSync(file, 'one');
  watcher.watch([file]);
  saveAndWait('', 9000);
  saveAndWait('two', 1000);
  expect(read).toEqual(['two']);
  // This save is loaded on a signal, before the watcher has seen it.
  saveAndWait('', 5000);
  fs.writeFileSync(file, 'three');
  watcher.watch([file]);
  vi.advanceTimersByTime(10_000);
  saveAndWait('', 9000);
  expect(read).toEqual(['two']);
  vi.advanceTimersByTime(2000);
  expect(read).toEqual(['two', '']);
});
