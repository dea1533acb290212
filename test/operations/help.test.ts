import fs from 'node:fs';
import { expect, test } from 'vitest';
import { CATALOG } from '../../cli/catalog.js';
import { COMMON_OPTIONS } from '../../cli/command.js';
import { commandHelp, overviewHelp } from '../../cli/help.js';
import { bigboard, runProgram } from '../support/operations.js';
import { describeWithPeers } from '../support/peers.js';
import { scratchFolder } from '../support/site.js';

const optionsOf = async (name) =>
  Object.keys({ ...(await CATALOG.get(name).load()).default.options, ...COMMON_OPTIONS });

test.each([...CATALOG])('the help of %s is whole, and its examples use real options', async (name, entry) => {
  const help = await commandHelp(name, entry, (await entry.load()).default);
  expect(overviewHelp().match(new RegExp(`^  ${name}  +\\w`, 'gm'))).toHaveLength(1);
  expect(help.replace(/\s+/g, ' ')).toContain(entry.summary);
  for (const option of await optionsOf(name)) expect(help).toMatch(new RegExp(`--${option} +[^\\s[]`));
  expect(fs.existsSync(/^Manual: (.*)$/m.exec(help)[1])).toBe(true);
  for (const example of entry.examples ?? []) {
    const words = example.replace(/\$\(.*?\)/g, '').split(' ');
    const known = (await Promise.all(words.filter((word) => CATALOG.has(word)).map(optionsOf))).flat();
    expect(words).toContain(name);
    expect(known).toEqual(expect.arrayContaining(words.flatMap((word) => /^--([^=]+)/.exec(word)?.[1] ?? [])));
  }
});

test.each([
  [['stauts'], 1, 'did you mean status?'],
  [['stop'], 1, 'systemctl stop bigboard'],
  [['--home', 'x', 'start'], 1, 'options go after the command'],
  [['help', 'backup'], 0, 'Usage: bigboard backup'],
  [['init', '-h'], 0, 'Usage: bigboard init'],
  [['completion', 'fish'], 1, 'expected bash or zsh'],
])('bigboard %j helps', async (args, want, text) => {
  const { code, out, err } = await bigboard(...args);
  expect([code, want ? err : out]).toEqual([want, expect.stringContaining(text)]);
});

test("a command of Xymon's takes --home too", async () => {
  const home = scratchFolder();
  fs.mkdirSync(`${home}/etc`);
  fs.writeFileSync(`${home}/etc/xymonserver.cfg`, 'MARK+="$XYMONHOME"\n');
  fs.writeFileSync(`${home}/etc/tasks.cfg`, '[mine]\nCMD true\n');
  expect((await bigboard('xymonlaunch', '--dump', '--home', home)).out).toContain('[mine]');
  expect((await bigboard('xymoncmd', '--home', home, 'printenv', 'MARK')).out).toBe(`${home}\n`);
});

test('bash completes commands, options and verbs', async () => {
  const { out: script } = await bigboard('completion', 'bash');
  const offered = async (...words) => {
    const call = 'COMP_WORDS=(bigboard "$@"); COMP_CWORD=$#; _bigboard; echo "${COMPREPLY[*]}"';
    return (await runProgram(['bash', '-c', `${script}\n${call}`, 'bash', ...words])).out.trim();
  };
  expect((await offered('')).split(' ')).toEqual(expect.arrayContaining([...CATALOG.keys()]));
  expect(await offered('stat')).toBe('status');
  expect(await offered('status', '--h')).toBe('--home= --help');
  expect(await offered('user', 're')).toBe('remove revoke');
  expect(await offered('status', '--home', '=')).toBe('');
});

describeWithPeers(['zsh'], 'zsh', () => {
  test('completes at a real prompt', async () => {
    const folder = scratchFolder({ _bigboard: (await bigboard('completion', 'zsh')).out });
    const session = `zmodload zsh/zpty; zpty z zsh -f
      zpty -w z 'fpath=(${folder} $fpath); autoload compinit; compinit -u -D; bigboard() { print "<$*>" }; print ready$?'
      zpty -r z line '*ready0*'
      for typed in 'stat\\t--js\\t' 'user rev\\t' 'xymond --checkpoint-i\\t5'; do
        zpty -w z "bigboard $(print $typed)"; zpty -r z line '*<[a-z]*>*'; print -r $line
      done`;
    const { out } = await runProgram(['zsh', '-fc', session], { timeout: 30_000 });
    expect(out.match(/<[a-z].*>/g)).toEqual(['<status --json>', '<user revoke>', '<xymond --checkpoint-interval=5>']);
  });
});
