// The tags that hold a URL.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { errorText } from '../../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { percentDecoded } from '../../../lib/protocol/escape.js';
import { compilePattern, type Pattern } from '../../../lib/regex/pattern.js';
import { unescaped } from './escapes.js';
import { BadTag, type ContentCheck, type LdapTest, type Modifiers, type WebTest } from './model.js';
import { parseOrigin, parseWebAddress } from './web-address.js';

const FIELDS: Record<string, readonly string[]> = {
  cont: ['PATTERN'],
  nocont: ['PATTERN'],
  post: ['DATA', 'PATTERN'],
  nopost: ['DATA', 'PATTERN'],
  soap: ['MESSAGE', 'PATTERN'],
  nosoap: ['MESSAGE', 'PATTERN'],
  type: ['TYPE'],
  httpstatus: ['GOOD', 'BAD'],
  httphead: [],
};
const WITH_FIELDS = new RegExp(`^(${Object.keys(FIELDS).join('|')})(?:=([^;]*))?;(.*)$`, 'is');

function patternOf(source: Bytes): Pattern {
  try {
    return compilePattern(`(?-i)(?s)${source}`);
  } catch (error) {
    throw new BadTag(`a valid pattern (${errorText(error).replace(/^.*: /s, '')})`);
  }
}

function contentCheck(text: Bytes, isForbidden: boolean): ContentCheck {
  const [, algorithm, digest = ''] = /^#(\w+):(\w+)$/.exec(text) ?? [];
  if (algorithm === undefined) {
    const source = unescaped(text);
    const pattern = /[\\^$.|?*+()[{]/.test(source)
      ? patternOf(source)
      : { test: (page: Bytes) => page.includes(source) };
    return { kind: 'pattern', pattern, source: text, isForbidden };
  }
  try {
    createHash(algorithm);
  } catch {
    throw new BadTag('a digest such as md5, sha1, sha256 or sha512');
  }
  return { kind: 'digest', algorithm, digest: digest.toLowerCase(), isForbidden };
}

function postOf(text: Bytes, isSoap: boolean): WebTest['post'] {
  const [, own, rest = ''] = /^(?:\(content-type=([^)]*)\))?(.*)$/is.exec(text) ?? [];
  const type = own ?? (isSoap ? 'application/soap+xml; charset=utf-8' : 'application/x-www-form-urlencoded');
  if (!rest.startsWith('file:')) return { type, isSoap, data: unescaped(rest) };
  try {
    return { type, isSoap, data: readFileSync(decodeText(rest.slice('file:'.length)), 'latin1') };
  } catch (error) {
    throw new BadTag(`a file that can be read (${errorText(error)})`);
  }
}

function withFields(
  word: string,
  column: Bytes | undefined,
  text: Bytes,
  readsProxy: boolean,
): Omit<WebTest, keyof Modifiers> {
  const names = FIELDS[word] ?? [];
  const [url = '', ...fields] = text.split(';');
  // The type that may lead the data can have a semicolon of its own.
  while (names.length > 1 && fields.length > 2 && /^\(content-type=[^)]*$/i.test(fields[0] ?? ''))
    fields.splice(0, 2, fields.slice(0, 2).join(';'));
  if (fields.length < names.length - Number(word === 'httpstatus' || word === 'cont'))
    throw new BadTag([word, 'URL', ...names].join(';'));
  if (column && !/^[\w-]+$/.test(column)) throw new BadTag('a column name of letters, digits, "_" and "-"');
  const test = {
    kind: 'web',
    address: parseWebAddress(url, readsProxy),
    method: 'GET',
    column: column || undefined,
  } as const;
  const [first = '', second = ''] = fields;
  const last = fields.slice(names.length - 1).join(';');
  if (word === 'httphead') return { ...test, method: 'HEAD' };
  if (word === 'type') return { ...test, content: { kind: 'type', type: last } };
  if (word === 'httpstatus') {
    const [good, bad] = [first, second].map((source) => (source ? patternOf(source) : undefined));
    return { ...test, codes: { good, bad, allowsNone: first.includes('999') } };
  }
  const content = contentCheck(last, word.startsWith('no') && last !== '');
  return word.endsWith('cont')
    ? { ...test, content }
    : { ...test, content, method: 'POST', post: postOf(first, word.endsWith('soap')) };
}

function ldapTest(tag: Bytes): Omit<LdapTest, keyof Modifiers> {
  const [, secure, authority = '', path = ''] = /^ldap(s?):\/\/([^/?]*)\/?(.*)$/s.exec(tag) ?? [];
  const { host, port, written, login } = parseOrigin(authority, 389);
  const [base = '', attributes = '', word, filter] = path.split('?').map((part) => decodeText(percentDecoded(part)));
  const scope = (['base', 'one', 'sub'] as const).find((each) => each === (word?.toLowerCase() || 'base'));
  if (!scope) throw new BadTag('the scope base, one or sub');
  if (login !== undefined) throw new BadTag('the login in a tag of its own, ldaplogin=');
  return {
    kind: 'ldap',
    shown: `ldap${secure ?? ''}://${written}/${path}`,
    host,
    port,
    security: secure ? (port === 636 ? 'tls' : 'starttls') : 'none',
    base,
    attributes: attributes.split(',').filter(Boolean),
    scope,
    filter: filter || '(objectClass=*)',
  };
}

/** Nothing, if it is another kind of tag. */
export function parseUrlTag(
  tag: Bytes,
  modifiers: Modifiers,
  ip: string,
  readsProxy: boolean,
): WebTest | LdapTest | undefined {
  const [, word, column, fields = ''] = WITH_FIELDS.exec(tag) ?? [];
  if (word) return { ...modifiers, ...withFields(word.toLowerCase(), column, fields, readsProxy) };
  if (/^ldaps?:\/\//i.test(tag))
    return { ...modifiers, ...ldapTest(tag.replace(/^\w+/, (scheme) => scheme.toLowerCase())) };
  if (/^(?:content=|(?:no)?(?:cont|post|soap)[=:])http/.test(tag)) throw new BadTag('a form like cont;URL;PATTERN');
  const plain = { ...modifiers, kind: 'web', method: 'GET' } as const;
  if (/^apache(?:=|$)/i.test(tag)) {
    const url = tag.slice('apache='.length) || `http://${isIPv6(ip) ? `[${ip}]` : ip}/server-status?auto`;
    return { ...plain, address: parseWebAddress(url, readsProxy), isApache: true };
  }
  return /^http\w{0,5}(?::\/|\/\/)/i.test(tag) ? { ...plain, address: parseWebAddress(tag, readsProxy) } : undefined;
}
