import { type Check, Findings } from './check.js';

const VERDICTS: Record<string, string> = { red: 'failure', yellow: 'recovering' };

/** Linux software RAID, from /proc/mdstat. */
export const raid: Check = ({ report, date }, { hasSoftwareRaid }) => {
  const text = (hasSoftwareRaid && report.get('mdstat')) ?? '';
  const findings = new Findings();
  for (const array of text.split(/^(?=md\w+ :)/m)) {
    const name = /^(md\w+) :/.exec(array)?.[1];
    const [, all, active] = /\[(\d+)\/(\d+)\]/.exec(array) ?? [];
    if (!name || !all || !active) continue;
    const devices = `${active} devices of ${all} active`;
    const repair = /(recovery|resync) *=/.exec(array)?.[1];
    if (Number(active) >= Number(all)) findings.add('green', `${name} : ${devices}`);
    else if (repair) findings.add('yellow', `${name} status ${repair} in progress : ${devices}`);
    else findings.add('red', `${name} : Disk failure in array : ${devices}`);
  }
  const { color } = findings;
  const listing = `${'='.repeat(28)} /proc/mdstat ${'='.repeat(27)}\n\n${text}`;
  const status = `${date} - RAID ${VERDICTS[color] ?? 'OK'}\n\n${findings.text}\n\n${listing}`;
  return findings.text ? [{ column: 'raid', color, text: status }] : [];
};
