import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { createRrd, updateRrd } from '../../lib/rrd/file.js';
import { DamagedFile } from '../../lib/rrd/layout.js';
import type { Retention } from './definitions.js';
import type { Sample } from './handlers/handler.js';

const HEAD_START_SEC = 10;

/** Gives a moved file its new name. If that is taken, the file with the history gets it, and the other is kept. */
function settle(moved: string, path: string, renameSec: number): void {
  if (existsSync(path)) {
    // A worker that lags makes the old host's file afresh, after the other worker has moved the real one.
    const isStraggler =
      statSync(moved).birthtimeMs >= renameSec * 1000 && statSync(path).birthtimeMs < renameSec * 1000;
    renameSync(isStraggler ? moved : path, `${path}.replaced-${renameSec}`);
    log.warn(`two files were meant for ${path}; one is kept as .replaced-${renameSec}`);
    if (isStraggler) return;
  }
  renameSync(moved, path);
}

/** The folder of RRD files, with a folder for each host. */
export class RrdStore {
  constructor(private readonly root: string) {}

  /** A file that fails is reported, and costs no other. */
  write(host: Bytes, { file, values }: Sample, timeSec: number, retention: () => Retention): void {
    const path = join(this.folderOf(host), decodeText(file).replaceAll('/', ',').replaceAll(' ', '_'));
    const update = (): string[] => updateRrd(path, timeSec, new Map(values.map(([{ name }, value]) => [name, value])));
    try {
      let refused: string[];
      try {
        refused = update();
      } catch (error) {
        if (error instanceof DamagedFile) {
          renameSync(path, `${path}.damaged-${timeSec}`);
          log.error(`${path} is set aside as .damaged-${timeSec}, and started again: ${error.message}`);
        } else if (errorCode(error) !== 'ENOENT') throw error;
        createRrd(path, { ...retention(), sources: values.map(([source]) => source) }, timeSec - HEAD_START_SEC);
        refused = update();
      }
      if (refused.length)
        warnThrottled('rrd-value', `${path} has no data source that takes the value of ${refused.join(', ')}`);
    } catch (error) {
      warnThrottled('rrd-file', `cannot update ${path}: ${errorText(error)}`);
    }
  }

  dropHost(host: Bytes): void {
    rmSync(this.folderOf(host), { recursive: true, force: true, maxRetries: 3 });
  }

  renameHost(host: Bytes, newHost: Bytes, timeSec: number): void {
    const [from, to] = [this.folderOf(host), this.folderOf(newHost)];
    if (from === to || !existsSync(from)) return;
    mkdirSync(to, { recursive: true });
    try {
      for (const name of readdirSync(from)) {
        // The worker of the other channel does the same at the same time: whoever moves the file first has it.
        const claimed = join(to, `.moving-${name}`);
        renameSync(join(from, name), claimed);
        settle(claimed, join(to, name), timeSec);
      }
      rmdirSync(from);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw error;
      this.renameHost(host, newHost, timeSec);
    }
  }

  private folderOf(host: Bytes): string {
    if (!isSafeName(host)) throw new Error(`${JSON.stringify(host)} cannot be the name of a folder`);
    return join(this.root, decodeText(host));
  }
}
