import { copyFileSync, statSync } from 'node:fs';
import { errorText, UserError } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import type { Daemon } from '../daemon.js';
import { journalFile, journalGenerations } from './journal.js';
import { restore, type Restored } from './restore.js';

/** A command that fell due while the server was down still runs, unless it is later than this. */
const LATEST_RUN_SEC = 600;
const DAMAGE_SHOWN_MS = 3_600_000;

const modifiedMs = (file: string): number | undefined => statSync(file, { throwIfNoEntry: false })?.mtimeMs;

function keepAside(daemon: Daemon, file: string, { damagedLines, isCutOff }: Restored, nowSec: number): void {
  const faults = [...(isCutOff ? ['is cut off'] : []), ...(damagedLines ? [`has ${damagedLines} damaged lines`] : [])];
  const copy = `${file}.damaged-${nowSec}`;
  let outcome = `a copy is kept as ${copy}`;
  try {
    copyFileSync(file, copy);
  } catch (error) {
    outcome = `no copy could be kept: ${errorText(error)}`;
  }
  const line = `${file} ${faults.join(' and ')}; the sound part is loaded, and ${outcome}`;
  log.error(line);
  daemon.troubles.set(file, { color: 'yellow', lines: [line] });
  setTimeout(() => daemon.troubles.delete(file), DAMAGE_SHOWN_MS).unref();
}

/** Loads a checkpoint and the journals after it. Returns the checkpoint's generation, if it is one of ours and sound. */
export function recover(daemon: Daemon, checkpoint: string, nowSec: number): number | undefined {
  let isSound = true as boolean;
  const load = (file: string, kind: 'checkpoint' | 'journal'): Restored => {
    let restored: Restored;
    try {
      restored = restore(daemon, file, kind, nowSec);
    } catch (error) {
      // Going on would soon overwrite a state that may be whole.
      throw new UserError(`cannot load ${file}: ${errorText(error)}`);
    }
    if (restored.damagedLines || restored.isCutOff) {
      isSound = false;
      keepAside(daemon, file, restored, nowSec);
    }
    return restored;
  };

  const savedMs = modifiedMs(checkpoint);
  const journals = journalGenerations(checkpoint);
  const loaded = savedMs === undefined ? undefined : load(checkpoint, 'checkpoint');
  const generation = loaded?.generation;
  // Xymon writes an empty file for an empty board. We never do, so beside our journals it is a loss.
  const isEmptied = journals.length > 0 && loaded !== undefined && statSync(checkpoint).size === 0;
  if (isEmptied) keepAside(daemon, checkpoint, { ...loaded, isCutOff: true }, nowSec);
  const isUnmarked = isEmptied || !isSound;
  for (const each of journals) {
    const file = journalFile(checkpoint, each);
    // A checkpoint of Xymon's has no generation: only its time tells whether a journal came after it.
    const isLater =
      generation === undefined ? isUnmarked || (modifiedMs(file) ?? 0) >= (savedMs ?? 0) : each >= generation;
    if (isLater) load(file, 'journal');
  }
  for (const { id, command } of daemon.schedule.due(nowSec - LATEST_RUN_SEC)) {
    daemon.schedule.remove(id);
    log.warn(`the scheduled command ${JSON.stringify(command)} fell due long before this start, and is not run`);
  }
  return isSound ? generation : undefined;
}
