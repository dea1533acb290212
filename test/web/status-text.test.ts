import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reasonIn } from '../../lib/protocol/reason.js';
import { signed, splitSignature } from '../../lib/protocol/signature.js';
import { plainText, safeHtml, statusParts } from '../../web/status-text.js';
import { csvLines } from '../../web/views/csv.js';

const RED = '<span class="mark red" role="img" aria-label="red"></span>';

test.each([
  ['a process in angle brackets', '123 <defunct>', '123 &lt;defunct&gt;'],
  ['a comparison', 'a<b', 'a&lt;b'],
  ['two comparisons that look like a tag', 'a<b and c>d', 'a&lt;b and c&gt;d'],
  ['a mail address', '<root@example.com>', '&lt;root@example.com&gt;'],
  ['marks', '&red &red-acked &RED', `${RED} ${RED} &RED`],
  ["Xymon's icons", '<IMG SRC="/xymon/gifs/red-recent.gif" ALT=x>', RED],
  [
    'a table',
    '<TABLE border><tr><td nowrap align=right>1</table>',
    '<table border><tr><td align="right">1</td></tr></table>',
  ],
  [
    'cells that end themselves',
    '<table><tr><td><b>1<td>2<tr><td>3',
    '<table><tr><td><b>1</b></td><td>2</td></tr><tr><td>3</td></tr></table>',
  ],
  ['a link', '<a href="https://example.com/?a=1" onclick="x()">l</a>', '<a href="https://example.com/?a=1">l</a>'],
  [
    'links of other forms',
    '<a href="page.html">l</a><A HREF="HTTP://A/">m</A>',
    '<a href="page.html">l</a><a href="HTTP://A/">m</a>',
  ],
  ['a parameter that starts like a mark', '/x?a=1&redirect=2', '/x?a=1&redirect=2'],
  ['a script in a link', '<a href="jav&#x61;script:x()">l</a>', '<a href>l</a>'],
  ['a link left open', '<a href="/x">l', '<a href="/x">l</a>'],
  ["the page's own tags", '</div></td></table>x</main>', 'x&lt;/main&gt;'],
  ['a script', '<script>x()</script>', '&lt;script&gt;x()&lt;/script&gt;'],
  ['styles, classes and ids', '<div style="position:fixed" class="alarm" id="x">x</div>', '<div>x</div>'],
  ['a form', '<form action="/x"><input>', '&lt;form action="/x"&gt;&lt;input&gt;'],
  ["another site's picture", '<img src="//example.com/a.png" onerror="x()">', '<img src>'],
  ['a picture of this site', '<img src="/xymon/a.png">', '<img src="/xymon/a.png">'],
  ['a comment', 'a<!-- linecount=3 -->b', 'ab'],
  ['a comment left open', 'a<!-- b', 'a&lt;!-- b'],
])('status text with %s', (_, text, want) => expect(safeHtml(text)).toBe(want));

test('whatever the text, every tag is a harmless one and is closed', () => {
  const names = 'a b td tr table div li ul script svg img iframe style'.split(' ');
  const pieces = [
    ...names.flatMap((name) => [`<${name}>`, `</${name}>`, `<${name} `]),
    '"',
    "'",
    '>',
    '<',
    ' onload=x',
    ' href=javascript:x',
    '<!--',
    '-->',
    '&red',
    'x',
  ];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 30, size: 'max' }), (parts) => {
      const open = [];
      for (const [tag, slash, name] of safeHtml(parts.join('')).matchAll(/<(\/?)([^\s>]*)[^>]*>?/g)) {
        expect(tag.replace(/"[^"]*"/g, '""')).toMatch(
          /^<\/?(?:a|b|t[dr]|table|div|li|ul|img|span)(?: (?:href|class|role|aria-label)(?:="")?)*>$/,
        );
        expect(tag).not.toMatch(/"\s*javascript/);
        if (slash) expect(open.pop()).toBe(name);
        else if (name !== 'img') open.push(name);
      }
      expect(open).toEqual([]);
    }),
    { seed: 6, numRuns: 2000 },
  );
});

test('a table that starts on the first line stays whole, and lists get plain words', () => {
  expect(statusParts('red <table>\n<tr><td>1</td></tr></table>')).toEqual({
    headline: '',
    body: '<table>\n<tr><td>1</td></tr></table>',
  });
  expect(plainText('&red <b>R&amp;D</b> a<b <td>caf\xe9')).toBe('R&D a<b café');
});

test.each([
  ['its first line without the date', 'red Wed Jan  6 12:00:00 UTC 2027 - Disk NOT ok\nmore', '', 'Disk NOT ok'],
  ['a red line before a yellow one', 'red x\n&yellow /a\n&red /b   is full', '', '/b is full'],
  [
    'a row of a table',
    'red x\n<table><tr><td>&green a</td></tr><tr><td>b</td><td>&red</td><td>failed</td></tr>',
    '',
    'b failed',
  ],
  [
    'the next line, if the first is only a date',
    'red <!-- [flags:a] --> Wed Jan  6 12:00:00 2027\n\nno answer',
    '',
    'no answer',
  ],
  ['what overrides it', 'green fine', '&red too hot\n', 'too hot'],
  ['whole characters of a long line', `red ${'x'.repeat(299)}\xc3\xa9`, '', 'x'.repeat(299)],
])('the reason of a status is %s', (_, text, modifiers, want) => expect(reasonIn(text, modifiers)).toBe(want));

test.each(['ack', 'disable'])('the note of an %s cannot pass for its signature', (act) => {
  const note = act === 'ack' ? 'Acked by: boss' : 'x\nDisabled by: boss';
  expect(splitSignature(act, signed(act, 'oncall', '192.0.2.1', note))).toEqual({
    who: expect.stringMatching(/^oncall /),
    note,
  });
});

test('CSV cells stay text, and numbers stay numbers', () => {
  expect(csvLines([['=1+1', '+a', '-a', '@a', ' =a', '\ta', 'a;=b', 'a-b', -1.5]])).toBe(
    `'=1+1,'+a,'-a,'@a,' =a,'\ta,"a;=b",a-b,-1.5\n`,
  );
});
