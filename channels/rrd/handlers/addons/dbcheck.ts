import type { Bytes } from '../../../../lib/protocol/bytes.js';
import { derive, gauge, type Handler, named, several, single } from '../handler.js';
import { withComma } from './names.js';
import { after, type Field, hiddenPart, labelled, signedBy } from './scripts.js';
import { spaceTable } from './space.js';

const SCRIPT = 'dbcheck.pl';
/** For the checks that run only a few times a day. */
const SLOW = { heartbeatSec: 28_800 };
const COLORS = ['red', 'yellow', 'green'];

const count = (label: string): Field => [label, gauge(label)];
const average = (label: string): Field => [label, gauge(label), 'decimals'];
const percentage = (label: string): Field => [label, gauge(label, 0, 100), 'decimals'];

const MEMORY_REQUESTS: Field[] = [
  count('ResFree'),
  average('ResAvgFree'),
  count('ResUsed'),
  average('ResAvgUsed'),
  ['ReqFail', derive('ReqFail')],
  count('FailSize'),
];

const CACHE_HITS = [
  ...['Pin', 'Hit'].flatMap((kind) => ['SQLArea', 'TblProc', 'Body', 'Trigger'].map((area) => kind + area)),
  'BlBuffHit',
  'RowCache',
].map(percentage);

const SESSIONS = [
  count('MaxSession'),
  count('CurrSession'),
  percentage('SessUsedPct'),
  count('MaxProcs'),
  count('CurrProcs'),
  percentage('ProcsUsedPct'),
];

const linesBelow = (text: Bytes, heading: string): Bytes[] => after(text, heading).split('\n').slice(1);

const invalidObjects: Handler = ({ column, text }) => {
  const lines = linesBelow(text, 'Invalid Object Checking');
  return several(
    named(column),
    COLORS.map((color) => ({ ...gauge(color), ...SLOW })),
    COLORS.map((color) => String(lines.filter((line) => line.startsWith(`&${color}`)).length)),
  );
};

const rollbacks: Handler = ({ column, text }) =>
  linesBelow(text, 'Rollback Checking').flatMap((line) => {
    const [, segment = '', percent] = /ROLLBACK +percentage +for +([^ ]+) +is +(\d+(?:\.\d+)?)/.exec(line) ?? [];
    return single(withComma(column, segment), { ...gauge('pct', 0, 100), ...SLOW }, percent);
  });

/** For the database checks of dbcheck.pl. */
export function dbcheckHandlers(env: NodeJS.ProcessEnv): Record<string, Handler> {
  return signedBy(SCRIPT, {
    memreq: labelled(MEMORY_REQUESTS, hiddenPart),
    hitcache: labelled(CACHE_HITS),
    session: labelled(SESSIONS),
    invobj: invalidObjects,
    rollback: rollbacks,
    tblspace: spaceTable(env)({
      rowsOf: (text) => linesBelow(text, 'TableSpace/DBSpace').filter((line) => !line.includes(SCRIPT)),
      pathOf: ([name = '']) => `/${name}`,
    }),
  });
}
