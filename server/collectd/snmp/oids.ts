import { didYouMean } from '../../../lib/config/nearest.js';
import { UserError } from '../../../lib/process/errors.js';
import { MIBS } from './mibs.js';

/** Numbers with dots between them, and none in front. */
export type Oid = string;

export const MOST_OID_PARTS = 128;
/** Older homes of the same objects count as well. */
const MODULES = [...Object.keys(MIBS), 'RFC1213-MIB', 'RFC1155-SMI'];

function listObjects(): Map<string, Oid> {
  const objects = new Map([['iso', '1']]);
  let parent = '';
  let number = 0;
  for (const word of Object.values(MIBS).join(' ').trim().split(/\s+/)) {
    const [name = '', given] = word.split(/[=:]/);
    if (word.endsWith(':')) [parent, number] = [objects.get(name) ?? '', 0];
    else {
      number = given ? Number(given) : number + 1;
      objects.set(name, `${parent}.${number}`);
    }
  }
  return objects;
}

export const OBJECTS: ReadonlyMap<string, Oid> = listObjects();

function findObject(name: string): Oid {
  const oid = OBJECTS.get(name);
  if (oid) return oid;
  const advice = didYouMean(name, [...OBJECTS.keys()]) || '; write it in numbers, as "snmptranslate -On" prints them';
  throw new UserError(`${name} is not among the built-in names${advice}`);
}

/** A quoted index is its length and its bytes. In single quotes it has no length in front. */
function spellIndex(part: string): string {
  const codes = [...Buffer.from(part.slice(1, -1))];
  return (part.startsWith('"') ? [codes.length, ...codes] : codes).join('.');
}

/** Reads `.1.3.6.1.2.1.1.3.0`, `IF-MIB::ifDescr.3`, `enterprises.9.1` or `iso.org.dod.1`. Throws a UserError. */
export function parseOid(written: string): Oid {
  const [, module, path = ''] = /^(?:([\w-]+)::)?\.?(.*)$/s.exec(written.trim()) ?? [];
  const parts = `.${path}`.match(/\.(?:"[^"]*"|'[^']*'|[^.]*)/g)?.map((part) => part.slice(1)) ?? [];
  if (!parts.every((part) => /^(?:\d+|[a-z][\w-]*|"[^"]*"|'[^']+')$/i.test(part)) || parts.join('.') !== path)
    throw new UserError('expected an OID like "IF-MIB::ifDescr" or ".1.3.6.1.2.1.2.2.1.2"');
  let oid = '';
  for (const part of parts) {
    const isName = /^[a-z]/i.test(part);
    const next = isName ? findObject(part) : /^\d/.test(part) ? String(Number(part)) : spellIndex(part);
    if (isName && oid && !next.startsWith(`${oid}.`)) throw new UserError(`${part} does not lie under ${oid}`);
    oid = isName || !oid ? next : `${oid}.${next}`;
  }
  // A vendor's module may give one of our names to an object of its own.
  if (module && !MODULES.includes(module))
    throw new UserError(`${module} is not among the built-in modules${didYouMean(module, MODULES)}`);
  const numbers = oid.split('.').map(Number);
  const [first = 0, second = Infinity] = numbers;
  if (first > 2 || second > 39 || numbers.length > MOST_OID_PARTS || !numbers.every((each) => each < 2 ** 32))
    throw new UserError('no OID has such numbers');
  return oid;
}
