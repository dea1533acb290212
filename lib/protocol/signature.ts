import type { Bytes } from './bytes.js';

const WORDS = { ack: 'Acked', disable: 'Disabled', enable: 'Enabled' } as const;
export type Act = keyof typeof WORDS;

/** The text of an order, naming the person as Xymon's forms do. */
export function signed(act: Act, user: Bytes, address: string, note: Bytes): Bytes {
  if (act === 'ack') return `${note}\nAcked by: ${user} (${address})`;
  return `\n${WORDS[act]} by: ${user} @ ${address}\n${note && `Reason: ${note}\n`}`;
}

/** An ack is signed below its note and the others above, so a note cannot pass for a signature. */
export function splitSignature(act: Act, text: Bytes): { who: Bytes | undefined; note: Bytes } {
  const found = [...text.matchAll(new RegExp(`^${WORDS[act]} by: *(.+)\n?`, 'gm'))].at(act === 'ack' ? -1 : 0);
  const rest = found ? text.slice(0, found.index) + text.slice(found.index + found[0].length) : text;
  return { who: found?.[1], note: rest.replace(/^\n*(?:Reason: )?/, '').replace(/\n+$/, '') };
}
