import { expect } from 'vitest';
import { captureChannels } from './channels.js';
import { Site } from './site.js';

const SLACK_SEC = 30;

/** Replaces what rightly differs between two runs: cookies, sequence numbers and the clock. */
function blur(text, cookies, startSec) {
  return text
    .replace(/^(@@\w+)#\d+(.*?\|)\d{10}\.\d{6}/gm, '$1#$2<posted>')
    .replace(/^(@@status#(?:[^|\n]*\|){15}|@@stachg#(?:[^|\n]*\|){13})\d+/gm, '$1<client time>')
    .replace(/(?<=^|[|>])\d{2,6}(?=[|<]|$)/gm, (number) => (cookies.has(number) ? '<cookie>' : number))
    .replace(/\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}/g, (date) => String(Date.parse(`${date} UTC`) / 1000))
    .replace(/(?<!\d)1\d{9}(?!\d)/g, (time) => `<+${Math.floor((time - startSec + SLACK_SEC) / 300) * 5}m>`);
}

async function transcript(kind, { hosts, files, env, options = [], channels = [], steps }) {
  const site = await Site.create({ kind, hosts, files, env });
  await site.startDaemon(...options);
  const capture = await captureChannels(site, channels);
  const startSec = Math.floor(Date.now() / 1000);
  const cookies = new Set();
  const lines = [];
  for (const step of steps) {
    const [template, from] = [step].flat();
    // {host.column} stands for the cookie of that status.
    const target = /\{(\S+)\}/.exec(template);
    const cookie = target && (await site.send(`xymondlog ${target[1]} fields=cookie`)).split('\n')[0];
    lines.push(`> ${JSON.stringify(step)}\n${await site.send(template.replace(/\{\S+\}/, cookie), from)}`);
    for (const found of (await site.send('xymondboard fields=cookie')).split('\n')) cookies.add(found);
  }
  for (const name of channels) lines.push(`> channel ${name}\n${(await capture.read(name)).join('')}`);
  return blur(lines.join('\n'), cookies, startSec);
}

/** Plays the same messages to Debian's xymond and to ours. Durations in them must be multiples of five minutes. */
export async function expectSameAsXymon(conversation) {
  const [theirs, ours] = await Promise.all(['xymon', 'bigboard'].map((kind) => transcript(kind, conversation)));
  expect(ours).toBe(theirs);
}
