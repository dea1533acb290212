import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { compilePattern } from '../../../lib/regex/pattern.js';
import type { FileName } from './handler.js';

/** A size of df, with or without a unit. */
export function kilobytes(cell = ''): string | undefined {
  if (/^[1-9]\d{0,14}$/.test(cell)) return cell;
  const [, number, unit = 'K'] = /^(\d{1,20}(?:[.,]\d+)?)([KMGTP])?/i.exec(cell) ?? [];
  return number && String(Math.floor(Number(number.replace(',', '.')) * 1024 ** 'KMGTP'.indexOf(unit.toUpperCase())));
}

/** The file of a mount point, or none where RRDDISKS or NORRDDISKS leave it out. */
export function mountFiles(env: NodeJS.ProcessEnv): (column: Bytes, mount: Bytes) => FileName | undefined {
  const [wanted, unwanted] = [env.RRDDISKS, env.NORRDDISKS].map((source) =>
    source ? compilePattern(encodeText(source)) : undefined,
  );
  return (column, mount) => {
    if (unwanted?.test(mount) || wanted?.test(mount) === false) return undefined;
    const name = mount === '/' ? ',root' : mount.replaceAll('/', ',');
    return { file: `${column}${name}.rrd`, parts: [column, name] };
  };
}
