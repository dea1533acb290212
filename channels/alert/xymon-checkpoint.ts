// Xymon's alert checkpoint: FILE has the open alerts, and FILE.sub when each recipient is due again. docs/storage.md has the fields.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { replaceDurably } from '../../lib/files/replace.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { escapeField, unescapeField } from '../../lib/protocol/escape.js';
import { statusKey, withCommas } from '../../lib/protocol/names.js';
import { statusText } from '../transport/orders.js';
import type { Alert } from './alert.js';

/** Xymon passes over this line. */
const OUR_MARK = '# Written by Bigboard, for a return to Xymon\n';
/** The last two have ended, but nobody has been told yet. */
const STATES = ['paging', 'norecip', 'acked', 'recovered', 'disabled'];
const METHODS = ['MAIL', 'SCRIPT'];

/** Someone who was told. The address is as alerts.cfg has it. */
export interface Repeat {
  readonly method: string;
  readonly address: Bytes;
  readonly dueSec: number;
}

export interface OpenAlert {
  readonly alert: Alert;
  readonly repeats: Repeat[];
}

const contentOf = (file: string): Bytes => (existsSync(file) ? readFileSync(file, 'latin1') : '');
const modifiedMs = (file: string): number => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Whether the checkpoint knows more than our own state does. Ask before that is opened. */
export function isAheadOf(checkpoint: string, stateFile: string): boolean {
  const oursMs = Math.max(modifiedMs(stateFile), modifiedMs(`${stateFile}-wal`));
  return modifiedMs(checkpoint) > oursMs && (oursMs === 0 || !contentOf(checkpoint).startsWith(OUR_MARK));
}

export function readCheckpoint(file: string): { open: OpenAlert[]; damagedLines: number } {
  const linesOf = (path: string): Bytes[][] =>
    (contentOf(path).match(/^[^#\r\n].*/gm) ?? []).map((line) => line.split('|'));
  const open = new Map<Bytes, OpenAlert>();
  let damagedLines = 0;
  for (const [host, column, , ip = '', word = '', start, next, state = '', message] of linesOf(file)) {
    if (state === 'dead' || state === 'notify') continue;
    const [color, startSec] = [parseColor(word), Number(start)];
    if (!host || !column || !color || !(startSec > 0) || !STATES.includes(state) || message === undefined) {
      damagedLines++;
      continue;
    }
    const text = statusText(unescapeField(message));
    const alert: Alert = {
      report: {
        host,
        column,
        ip,
        color,
        changedSec: startSec,
        cookie: 0,
        className: '',
        groups: '',
        text,
        modifiers: '',
      },
      startSec,
      colorSinceSec: startSec,
      colors: [color],
      // Until the daemon has told its cookie, its class and whether it still holds.
      isPaused: true,
      ackEndSec: state === 'acked' ? Number(next) || 0 : 0,
      toldAtSec: {},
      told: {},
    };
    open.set(statusKey(alert.report), { alert, repeats: [] });
  }
  for (const [due = '', host = '', column = '', method = '', ...rest] of linesOf(`${file}.sub`)) {
    const repeat = { method: method.toUpperCase(), address: rest.join('|'), dueSec: Number(due) };
    if (/^\d+$/.test(due) && rest.length) open.get(statusKey({ host, column }))?.repeats.push(repeat);
    else damagedLines++;
  }
  return { open: [...open.values()], damagedLines };
}

export async function writeCheckpoint(file: string, open: readonly OpenAlert[], nowSec: number): Promise<void> {
  const alerts = open.map(({ alert: { report, startSec, ackEndSec } }) => {
    const { host, column, ip, color, text } = report;
    const state = ackEndSec > nowSec ? `${ackEndSec}|acked` : '0|paging';
    const message = escapeField(`status ${withCommas(host)}.${column} ${text}`);
    return `${host}|${column}||${ip}|${color}|${startSec}|${state}|${message}|\n`;
  });
  const repeats = open.flatMap(({ alert: { report }, repeats }) =>
    repeats
      .filter(({ method }) => METHODS.includes(method))
      .map(
        ({ method, address, dueSec }) =>
          `${dueSec}|${report.host}|${report.column}|${method.toLowerCase()}|${address}\n`,
      ),
  );
  await replaceDurably(`${file}.sub`, [Buffer.from(repeats.join(''), 'latin1')]);
  await replaceDurably(file, [Buffer.from(OUR_MARK + alerts.join(''), 'latin1')]);
}
