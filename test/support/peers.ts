import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, test } from 'vitest';

export const NAMESPACES = 'the right to make network namespaces';
export const XYMON_BIN = '/usr/lib/xymon/server/bin';

/** The path of a program on PATH or among those of Debian's xymon package. */
export function findProgram(name) {
  return [XYMON_BIN, ...process.env.PATH.split(delimiter), '/usr/sbin']
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** A suite that needs real programs, their files, or NAMESPACES. Without them it is skipped with the reason, or fails under CI. */
export function describeWithPeers(programs, title, body) {
  const has = (name) =>
    name === NAMESPACES
      ? spawnSync('unshare', ['--net', '--mount', 'true']).status === 0
      : name.startsWith('/')
        ? existsSync(name)
        : findProgram(name);
  const missing = programs.filter((name) => !has(name));
  if (missing.length === 0) return describe(title, body);
  const reason = `it needs ${missing.join(', ')} (.ci/run names the Debian packages)`;
  test(title, (context) => {
    if (process.env.CI) throw new Error(reason);
    console.warn(`SKIPPED ${title}: ${reason}`);
    context.skip(reason);
  });
}
