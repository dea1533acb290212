import { expect, test } from 'vitest';
import { engineOptions } from '../../server/launcher/engine.js';

test.each(['xymond', 'xymond_channel', 'web'])(
  'on another Node, %s gets only options that Node supports',
  (command) => {
    const unsupported = engineOptions(command, '99.0.0').filter(
      (each) => !process.allowedNodeEnvironmentFlags.has(each),
    );
    expect(unsupported).toEqual([]);
  },
);
