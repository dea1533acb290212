import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { gauge, type Handler, named, several } from './handler.js';

const SOURCES = words('rs ws krs kws wait actv wsvc_t asvc_t w b sw hw trn tot').map((name) => gauge(name, 1));

function rowsBetween(text: Bytes, word: string): Bytes[][] {
  const start = text.indexOf(`\nBEGIN${word}`);
  const end = text.indexOf(`\nEND${word}`, start);
  return start < 0 || end < 0 ? [] : text.slice(start, end).split('\n').map(words);
}

/** Solaris's `iostat -xne`, after a key from devices to mount points. */
export const iostat: Handler = ({ text }) => {
  const mounts = new Map(rowsBetween(text, 'KEY').map(([device, mount]) => [device, mount]));
  return rowsBetween(text, 'DATA').flatMap((cells) => {
    const mount = mounts.get(cells[SOURCES.length]);
    const numbers = cells.slice(0, SOURCES.length).map((cell) => Number(cell.replace(',', '.')));
    if (mount === undefined || !numbers.every(Number.isFinite)) return [];
    const name = named('iostat', mount === '/' ? ',root' : mount.replaceAll('/', ','));
    return several(
      name,
      SOURCES,
      numbers.map((number) => number.toFixed(1)),
    );
  });
};
