import { closeSync, fstatSync, mkdirSync, openSync, readSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Definition, emptyFile, FILE_HEADER_BYTES, readDefinition, readLayout } from './layout.js';
import { applySample, isValidInput, lastUpdateSec } from './update.js';

export function createRrd(path: string, definition: Definition, startSec: number): void {
  const draft = `${dirname(path)}/.draft-${process.pid}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, emptyFile(definition, startSec), { mode: 0o644 });
  renameSync(draft, path);
}

/**
 * Adds a sample, matching values to data sources by name. One that is no later than the last is passed over.
 * Returns the names whose values could not be stored.
 */
export function updateRrd(path: string, timeSec: number, values: ReadonlyMap<string, string>): string[] {
  const descriptor = openSync(path, 'r+');
  try {
    const read = (bytes: number): Buffer => {
      const buffer = Buffer.alloc(bytes);
      readSync(descriptor, buffer, 0, bytes, 0);
      return buffer;
    };
    const writeAt = (position: number, bytes: Buffer): void =>
      void writeSync(descriptor, bytes, 0, bytes.length, position);
    const { size } = fstatSync(descriptor);
    const layout = readLayout(read(FILE_HEADER_BYTES), size);
    const header = read(layout.data);
    const target = { header, layout, definition: readDefinition(header, layout, size), writeAt };
    if (timeSec <= lastUpdateSec(target)) return [];
    const refused = new Set(values.keys());
    const inputs = target.definition.sources.map((source) => {
      const input = values.get(source.name) ?? 'U';
      if (!isValidInput(source, input)) return 'U';
      refused.delete(source.name);
      return input;
    });
    applySample(target, timeSec, inputs);
    // The header goes last: killed before this, the same sample can simply be applied again.
    writeAt(layout.lastUpdate, header.subarray(layout.lastUpdate));
    return [...refused];
  } finally {
    closeSync(descriptor);
  }
}
