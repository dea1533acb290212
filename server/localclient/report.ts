import { loadavg, uptime } from 'node:os';
import { UserError } from '../../lib/process/errors.js';
import { runProgram } from '../../lib/process/run.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { withCommas } from '../../lib/protocol/names.js';
import { strftime } from '../../lib/time/strftime.js';
import { darwinSections, type Run } from './darwin.js';
import { linuxSections } from './linux.js';

const SIGNATURE = 'Bigboard localclient';
const RIVAL_SILENCE_SEC = 900;

/** What a missing program would have told shows as unreadable in its column. */
const runQuietly: Run = async (program, ...args) => {
  const env = { ...process.env, LC_ALL: 'C' };
  return decodeText((await runProgram(program, args, { timeoutMs: 10_000, env, errors: 'ignore' })).output);
};

function uptimeLine(): string {
  const seconds = Math.floor(uptime());
  const clock = new Date((seconds % 86_400) * 1000).toISOString().slice(11, 16);
  return ` up ${Math.floor(seconds / 86_400)} days, ${clock}, load average: ${loadavg()
    .map((load) => load.toFixed(2))
    .join(', ')}`;
}

/** A `client` message about this machine, in the form of Xymon's own client for the system. */
export async function ownReport(host: Bytes, platform: string = process.platform, run = runQuietly): Promise<Bytes> {
  if (platform !== 'linux' && platform !== 'darwin') {
    throw new UserError(`this works on Linux and macOS; on ${platform}, install Xymon's client`);
  }
  const sections = {
    date: strftime('%a %b %e %T %Z %Y', Date.now() / 1000),
    uptime: uptimeLine(),
    who: await run('who'),
    ...(platform === 'linux' ? linuxSections() : await darwinSections(run)),
    // A full client may have filled these before a restart, and its colours must stand.
    nocolumns: 'msgs,files,ports',
    clientversion: SIGNATURE,
    clock: `epoch: ${(Date.now() / 1000).toFixed(6)}`,
  };
  const body = Object.entries(sections).map(([name, text]) => `[${name}]\n${text.trimEnd()}\n`);
  return `client ${withCommas(host)}.${platform} ${platform}\n${encodeText(body.join(''))}`;
}

/** Whether the stored report is a recent one of a full client, which tells more than ours. */
export function hasFullClient(stored: Bytes, nowSec: number): boolean {
  const report = stored.split('\n[collector:').find((part) => part.startsWith(']')) ?? '';
  const sentSec = Number(/^\[clock\]\nepoch: *(\d+)/m.exec(report)?.[1]);
  return !report.includes(`\n[clientversion]\n${SIGNATURE}\n`) && nowSec - sentSec < RIVAL_SILENCE_SEC;
}
