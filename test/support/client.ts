import fs from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './site.js';

const FOLDER = join(ROOT, 'test/fixtures/client');

/** The invented reports, by the name of their file. */
export const SAMPLES = Object.fromEntries(
  fs.readdirSync(FOLDER).map((file) => [file.replace('.txt', ''), fs.readFileSync(join(FOLDER, file), 'latin1')]),
);

let sequence = 0;

/** A report as the client channel carries it. */
export function clientMessage(host, report, timeSec = Date.now() / 1000) {
  const [, os, className = os] = /^client \S+\.([\w-]+)(?: (\S+))?/.exec(report);
  return `@@client#${++sequence}/${host}|${timeSec.toFixed(6)}|127.0.0.1|${host}|${os}|${className}|\n${report}\n@@\n`;
}

/** The messages in what `xymond_client --no-update` prints. */
export function splitCombos(output) {
  const messages = [];
  for (let rest = output; rest.trim();) {
    const offsets = /^extcombo ([\d ]+)/.exec(rest)[1].trim().split(' ').map(Number);
    messages.push(...offsets.slice(1).map((end, index) => rest.slice(offsets[index], end)));
    rest = rest.slice(offsets.at(-1)).trimStart();
  }
  return messages;
}

export const fileSection = (name, type = '100000 (file)') =>
  `[${name}]\ntype:${type}\nmode:644 (-rw-r--r--)\nlinkcount:1\nowner:0 (root)\ngroup:0 (root)\nsize:2048\nclock:1000 (x)\natime:900 (x)\nctime:800 (x)\nmtime:400 (x)\nmd5:abc\nsha1:def\n`;
