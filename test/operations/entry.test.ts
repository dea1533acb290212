import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { BIGBOARD } from '../support/site.js';

const LIST_REQUIRED = `data:text/javascript,import Module from 'node:module';
  process.on('exit', () => console.error(Object.keys(Module._cache).join()))`;

test.each([
  ['the bundle', [], true],
  ['the plain modules, on a Node that cannot require an ES module', ['--no-experimental-require-module'], false],
])('a command runs from %s', async (_, options, isBundled) => {
  const args = [...options, `--import=${LIST_REQUIRED}`, BIGBOARD, 'xymond', '--help'];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args);
  expect(stdout).toContain('--checkpoint-file');
  expect(stderr.includes('/dist/bundle/')).toBe(isBundled);
});
