import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { meaningfulLines, readSource } from '../../lib/config/source.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { scratchFolder } from '../support/site.js';

const read = (files) => readSource(`${scratchFolder(files)}/top`);
const texts = (source) => meaningfulLines(source).map(({ text }) => decodeText(text));
const SAMPLE = 'one café\ntwo voilà\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', SAMPLE],
  ['a byte-order mark', `\ufeff${SAMPLE}`],
  ['UTF-16', utf16(`\ufeff${SAMPLE}`)],
  ['big-endian UTF-16', utf16(`\ufeff${SAMPLE}`).swap16()],
  ['UTF-16 with no mark', utf16(SAMPLE)],
  ['big-endian UTF-16 with no mark', utf16(SAMPLE).swap16()],
  ['Windows-1252', Buffer.from(SAMPLE, 'latin1')],
  ['CRLF', SAMPLE.replaceAll('\n', '\r\n')],
  ['CR alone', SAMPLE.replaceAll('\n', '\r')],
  ['no final newline', SAMPLE.trim()],
  ['no-break spaces', SAMPLE.replaceAll(' ', '\u00a0')],
  ['no-break spaces in Windows-1252', Buffer.from(SAMPLE.replaceAll(' ', '\u00a0'), 'latin1')],
  ['zero-width spaces', `\u200b${SAMPLE}`],
  ['continued lines', 'one \\\r\ncafé\r\ntwo \\ \nvoilà'],
])('reads a file saved with %s', (_, top) => {
  expect(texts(read({ top }))).toEqual(['one café', 'two voilà']);
});

test('an included line keeps its own place', () => {
  const lines = meaningfulLines(read({ top: 'a\\\nb\ninclude "my file" # why\nd', 'my file': '\n# x\nc' }));
  expect(lines.map(({ file, line, text }) => `${basename(file)}:${line} ${text}`)).toEqual([
    'top:1 ab',
    'my file:3 c',
    'top:4 d',
  ]);
});

test('a directory gives its files by name, then its folders, and no backups', () => {
  const names = ['b', 'a/z', 'A', 'c', 'c~', '.hidden', 'c.rpmsave', 'README.txt'];
  const files = Object.fromEntries(names.map((name) => [`d/${name}`, name]));
  expect(texts(read({ top: 'directory d', ...files }))).toEqual(['A', 'b', 'c', 'a/z']);
});

test.each([
  ['a missing include', { top: 'include gone\nx' }, /gone: it does not exist/],
  ['a loop', { top: 'include other\nx', other: 'include top' }, /includes itself/],
  ['a folder as a file', { top: 'include d\nx', 'd/a': '' }, /it is a folder/],
  ['a file as a folder', { top: 'directory f\nx', f: '' }, /it is not a folder/],
])('reports %s and reads on', (_, files, message) => {
  const source = read(files);
  expect(texts(source)).toEqual(['x']);
  expect(source).toMatchObject({ isComplete: false, diagnostics: [{ line: 1 }] });
  expect(source.diagnostics[0].message).toMatch(message);
});

test('a missing optional file is no fault, but is watched', () => {
  const source = read({ top: 'optional include gone' });
  expect(source).toMatchObject({ isComplete: true, diagnostics: [] });
  expect(source.paths.map((path) => basename(path))).toEqual(['top', 'gone']);
});
