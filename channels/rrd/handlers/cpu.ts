import { firstLine } from '../../../lib/protocol/bytes.js';
import { gauge, type Handler, named, single } from './handler.js';

const LA = gauge('la', NaN);

/** A load average is stored in hundredths, and a percentage as it is. */
function loadIn(line: string): string | undefined {
  const [, whole, fraction, percent] = /load=[ \t]*(\d+)(?:[.,](\d+))?(%?)/.exec(line) ?? [];
  if (whole === undefined || fraction === undefined || percent) return whole;
  return String(Number(whole + fraction.padEnd(2, '0').slice(0, 2)));
}

/** As the add-ons for routers and switches word it. */
function routerLoadIn(text: string): string | undefined {
  const form = text.includes('bb-xsnmp.pl') ? /CPU Usage=[ \t]*(\d+)/ : /<br>CPU 5 min average:[ \t]*(\d+)/;
  return form.exec(text)?.[1];
}

export const cpu: Handler = ({ text }) => {
  const line = firstLine(text);
  if (!/up: |[Uu]ptime:/.test(line)) return single(named('la'), LA, routerLoadIn(text));
  return [
    ...single(named('la'), LA, loadIn(line)),
    ...single(named('users'), LA, /, *(\d+) users/.exec(line)?.[1]),
    ...single(named('procs'), LA, /, *(\d+) procs/.exec(line)?.[1]),
    ...single(named('clock'), LA, /System clock is (-?\d+) seconds off/.exec(text)?.[1]),
  ];
};
