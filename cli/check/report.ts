// The column. It is due often, so that a save shows soon; the parsers are loaded only when a file has changed.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Diagnostic } from '../../lib/config/diagnostics.js';
import { askForRest, isUnchanged, type Stamps } from '../../lib/config/rest.js';
import { ownHostNames, setting } from '../../lib/config/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { bigboardVersion } from '../../lib/process/installation.js';
import { log } from '../../lib/process/log.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { sendInCombos } from '../../lib/protocol/combo-sender.js';
import { escapeHtml } from '../../lib/protocol/escape.js';
import { withCommas } from '../../lib/protocol/names.js';
import { ctime } from '../../lib/time/ctime.js';
import { formatFinding, isError, summaryOf } from './wording.js';

const MOST_LISTED = 200;
const LONGEST_LINE = 1000;
/** For what no stamp covers, such as the certificates that tags name. */
const RECHECK_MS = 3_600_000;
/** While nothing is saved. A status goes stale after 30 minutes. */
const RESEND_MS = 600_000;

interface LastCheck {
  /** Of Bigboard, and so of this format, and the launcher's process: another may have other settings. */
  readonly version: string;
  readonly atMs: number;
  readonly stamps: Stamps;
  readonly server: string | undefined;
  /** From the colour word on. */
  readonly status: string;
}

const currentVersion = (): string => `${bigboardVersion()} ${process.ppid}`;

export function statusOf(findings: readonly Diagnostic[], nowSec: number): string {
  const colorOf = (finding: Diagnostic): string => (isError(finding) ? 'red' : 'yellow');
  const ranked = [...findings.filter(isError), ...findings.filter((each) => !isError(each))];
  const lines = ranked
    .slice(0, MOST_LISTED)
    .map((each) => `&${colorOf(each)} ${escapeHtml(formatFinding(each).slice(0, LONGEST_LINE))}\n`);
  if (ranked.length > MOST_LISTED)
    lines.push(`and ${ranked.length - MOST_LISTED} more, which "bigboard check" prints\n`);
  return `${ranked[0] ? colorOf(ranked[0]) : 'green'} ${ctime(nowSec)} ${summaryOf(findings)}\n\n${lines.join('')}`;
}

function stillValid(file: string): LastCheck | undefined {
  try {
    const last = JSON.parse(readFileSync(file, 'utf8')) as LastCheck;
    const isRecent = last.version === currentVersion() && Math.abs(Date.now() - last.atMs) < RECHECK_MS;
    return isRecent && isUnchanged(last.stamps) ? last : undefined;
  } catch {
    return undefined;
  }
}

async function checkAnew(file: string): Promise<LastCheck> {
  const { findings, server } = await (await import('./home.js')).checkOwnHome();
  const atMs = Date.now();
  const status = statusOf(findings.sorted(), atMs / 1000);
  const check = { version: currentVersion(), atMs, stamps: [...findings.stamps], server, status };
  if (!server)
    log.info(
      `there is no column for the findings, since hosts.cfg lacks ${[...new Set(ownHostNames())].join(' and ')}`,
    );
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, JSON.stringify(check));
  } catch (error) {
    log.warn(`cannot write ${file}, so each run reads all the files: ${errorText(error)}`);
  }
  return check;
}

export async function reportFindings(column: string): Promise<void> {
  const file = join(setting('XYMONTMP'), 'check.json');
  const { server, status, stamps } = stillValid(file) ?? (await checkAnew(file));
  if (server) await sendInCombos([encodeText(`status ${withCommas(server)}.${column} ${status}`)]);
  askForRest(stamps, RESEND_MS);
}
