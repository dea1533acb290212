import fs from 'node:fs';
import os from 'node:os';
import { scratchFolder } from './site.js';

/** The user that an Exec line can name here. */
export const RUNNER = process.getuid() === 0 ? 'nobody' : os.userInfo().username;

/** A folder of shell scripts, in which RUNNER may write. */
export function scriptFolder(scripts) {
  const folder = scratchFolder(
    Object.fromEntries(Object.entries(scripts).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`])),
  );
  fs.chmodSync(folder, 0o777);
  return folder;
}
