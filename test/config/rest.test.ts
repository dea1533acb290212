import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isResting } from '../../lib/config/rest.js';
import { fingerprint } from '../../lib/config/watch.js';
import { scratchFolder, writeFile } from '../support/site.js';

test.each([
  { name: 'lasts while nothing changes', nowMs: 999, want: true },
  { name: 'ends at its time', nowMs: 1000, want: false },
  { name: 'ends at a save', nowMs: 0, saved: 'old', want: false },
  { name: 'ends at a new file', nowMs: 0, saved: 'new', want: false },
])('a rest $name', ({ nowMs, saved, want }) => {
  const folder = scratchFolder({ old: '' });
  const stamps = ['old', 'new'].map((name) => [join(folder, name), fingerprint([join(folder, name)])]);
  if (saved) writeFile(join(folder, saved), 'text');
  expect(isResting({ stamps, endMs: 1000 }, nowMs)).toBe(want);
});
