import { warnThrottled } from '../../../lib/process/throttled-log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type DataSource, SOURCE_TYPES } from '../../../lib/rrd/layout.js';
import { type Handler, HEARTBEAT_SEC, named, single } from './handler.js';

const MOST_VALUES = 1000;

function pairsIn(text: Bytes, clean: (name: Bytes) => string): [name: string, value: string][] {
  const pairs = new Map<string, string>();
  const wanted = text
    .replace(/<!-- ncv_end -->.*/s, '')
    .replace(/<!-- ncv_skipstart -->.*?(?:<!-- ncv_skipend -->|$)/gs, '')
    .replace(/<!-- ncv_ignore -->.*?<\/-->/g, '')
    .replace(/<!-- ncv_skip -->.*/g, '');
  for (const line of wanted.split('\n').slice(1)) {
    const [, written = '', value = ''] = /^([^:=]*)[:=][ \t]*([-+.\deE]+)/.exec(line) ?? [];
    const name = clean(written.replace(/^[ \t]*(?:&[a-z]+[ \t]*)?/, ''));
    if (name && Number.isFinite(Number(value)) && !pairs.has(name)) pairs.set(name, value);
  }
  return [...pairs].slice(0, MOST_VALUES);
}

/** By a list like `a:GAUGE,b:NONE,*:COUNTER:900:0:100`. Nothing, for the type NONE. */
function sourceFor(list: string, key: string, name: string): DataSource | undefined {
  const entries = list.split(',').map((entry) => entry.trim().split(':'));
  const entry = entries.find(([first]) => first === key) ?? entries.find(([first]) => first === '*');
  const [, word = 'DERIVE', heartbeat, min, max] = entry ?? [];
  const type = SOURCE_TYPES.find((each) => each === word.toUpperCase());
  if (!type && word.toUpperCase() !== 'NONE') {
    warnThrottled('ncv-type', `${key} is not stored: expected a type such as GAUGE, but found "${word}" in "${list}"`);
  }
  return (
    type && {
      name,
      type,
      heartbeatSec: parseInt(heartbeat ?? '') || HEARTBEAT_SEC,
      min: parseFloat(min ?? ''),
      max: parseFloat(max ?? ''),
    }
  );
}

/** Lines of `name : value`: in one file, or with SPLITNCV_column in a file each. */
export function ncv(env: NodeJS.ProcessEnv): Handler {
  return ({ column, text }) => {
    const split = env[`SPLITNCV_${column}`];
    if (split !== undefined) {
      return pairsIn(text, (name) => name.replace(/[^a-zA-Z\d]+/g, '_').replace(/_$/, '')).flatMap(([name, value]) => {
        const source = sourceFor(split, name, 'lambda');
        return source ? single({ file: `${column},${name}.rrd`, parts: [column, name] }, source, value) : [];
      });
    }
    const values = pairsIn(text, (name) => name.replace(/[^a-zA-Z\d]/g, '').slice(0, 19)).flatMap(([name, value]) => {
      const source = sourceFor(env[`NCV_${column}`] ?? '', name, name);
      return source ? [[source, value] as const] : [];
    });
    return values.length ? [{ ...named(column), values }] : [];
  };
}
