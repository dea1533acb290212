import { getCiphers } from 'node:tls';
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { type Color, worstColor } from '../../../lib/protocol/colors.js';
import { DAY_SEC } from '../../../lib/time/clock.js';
import { type Certificate, cipherBits } from '../probe/tls.js';
import type { Context, Status } from './context.js';

const gmt = (timeMs: number): string =>
  Number.isNaN(timeMs) ? 'unknown' : `${new Date(timeMs).toISOString().slice(0, 19).replace('T', ' ')} GMT`;
/** The text is the server's, and must stay on its line. */
const tamed = (text: string): Bytes => encodeText(text.slice(0, 1000).replace(/\p{Cc}/gu, ' '));

function findingsOn(
  owner: Bytes,
  certificate: Certificate,
  { findings: { plan }, options, nowSec }: Context,
): (readonly [Color, Bytes])[] {
  const { endMs, startMs, keyBits, isOnCurve, nameFault, chainFault } = certificate;
  const { SSLDAYS = '', SSLMINBITS } = plan.host.items;
  const [yellowDays = 0, redDays = 0] = /^\d+:\d+$/.test(SSLDAYS)
    ? SSLDAYS.split(':').map(Number)
    : options.certificateDays;
  const leastBits = Number(SSLMINBITS) || options.leastCipherBits;
  const leftSec = endMs / 1000 - nowSec;
  const days = Math.floor(Math.abs(leftSec) / DAY_SEC);
  const color = !(leftSec > redDays * DAY_SEC) ? 'red' : leftSec > yellowDays * DAY_SEC ? 'green' : 'yellow';
  const found: (readonly [Color, Bytes] | false)[] = [
    [color, `SSL certificate for ${owner} ${leftSec > 0 ? `expires in ${days} days` : `expired ${days} days ago`}\n`],
    certificate.cipherBits < leastBits && [
      'red',
      `Minimum available SSL encryption is ${certificate.cipherBits} bits (should be ${leastBits})`,
    ],
    !isOnCurve &&
      keyBits < options.leastKeyBits && [
        'yellow',
        `Certificate public key size is less than ${options.leastKeyBits} bits`,
      ],
    plan.checksName && nameFault !== undefined && ['red', `The certificate ${tamed(nameFault)}`],
    plan.chain !== undefined && chainFault !== undefined && ['red', `The certificate is not trusted: ${chainFault}`],
    startMs / 1000 > nowSec + DAY_SEC && ['red', 'The certificate is not valid yet'],
  ];
  return found.filter((each) => each !== false);
}

function description(
  { subject, issuer, startMs, endMs, keyBits, signature, cipher }: Certificate,
  { options }: Context,
): Bytes {
  const line = (label: string, name: string): string => `${label}: ${name} (${cipherBits(name)} bits)\n`;
  const offered =
    options.ciphersShown === 'all' ? getCiphers().map((name) => line('Available cipher', name.toUpperCase())) : [];
  return (
    `Server certificate:\n\tsubject:${tamed(subject)}\n\tstart date: ${gmt(startMs)}\n\texpire date:${gmt(endMs)}\n\tkey size:${keyBits}\n` +
    `\tissuer:${tamed(issuer)}\n\tsignature algorithm: ${signature}\n\n${options.ciphersShown === 'none' ? '' : line('Cipher used', cipher)}${offered.join('')}`
  );
}

/** None, where no certificate was seen. */
export function certificateStatuses(context: Context): Status[] {
  const { findings, options, date } = context;
  const seen = findings.plan.tests.flatMap((test) => {
    const certificate = findings.outcomes.get(test)?.certificate;
    const owner = test.kind === 'web' ? test.address.shown : 'name' in test ? test.name : '';
    return certificate && !test.isReversed ? { certificate, found: findingsOn(owner, certificate, context) } : [];
  });
  if (seen.length === 0 || options.certificateColumn === undefined || findings.plan.host.items.FLAG_NOSSLCERT)
    return [];
  const parts = seen.map(
    ({ certificate, found }) =>
      `\n${found.map(([color, line]) => `&${color} ${line}\n`).join('')}\n${description(certificate, context)}`,
  );
  const color = seen.flatMap(({ found }) => found.map(([each]) => each)).reduce(worstColor);
  return [{ column: options.certificateColumn, color, text: `${date}\n${parts.join('')}\n` }];
}
