import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** These take long for their size, and would otherwise end the run alone. */
const FIRST = [
  'operations/package',
  'standby/cluster',
  'web/every-page',
  'end-to-end',
  'peers/migrate',
  'alert/standby',
];

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isFirst = ({ moduleId }) => FIRST.some((name) => moduleId.endsWith(`/test/${name}.test.ts`));
    return (await super.sort(files)).sort((a, b) => isFirst(b) - isFirst(a));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    env: { TZ: 'UTC' },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 50 } },
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
  },
});
