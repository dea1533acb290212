import { execFileSync } from 'node:child_process';

let sequence = 0;

export function statusMessage(host, column, text, timeSec, color = 'green') {
  const header = `@@status#${++sequence}/${host}|${timeSec}.000000|127.0.0.1||${host}|${column}|${timeSec + 1800}|${color}`;
  return `${header}||green|${timeSec}|0||0||0|linux||0|\nstatus ${host}.${column} green ${text}\n@@\n`;
}

export function dataMessage(host, name, text, timeSec) {
  return `@@data#${++sequence}/${host}|${timeSec}.000000|127.0.0.1||${host}|${name}|linux|\ndata ${host}.${name}\n${text}\n@@\n`;
}

export const rrdtool = (...args) => execFileSync('rrdtool', args.map(String), { encoding: 'utf8' });

/** Definitions, rows and the last input. The running values show in the rows that they later close. */
export const contentOf = (file) =>
  rrdtool('dump', file)
    .replace(/<cdp_prep>.*?<\/cdp_prep>|<value>.*?<\/value>/gs, '')
    .replace(/-?\d\.\d+e[-+]\d+/g, (number) => String(Math.abs(number) < 1e-9 ? 0 : Number(number).toPrecision(8)));
