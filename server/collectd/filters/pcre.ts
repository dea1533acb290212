// The filter_pcre plugin, which came before the chains.
import { compilePerlFinder } from '../../../lib/regex/pattern.js';
import type { Section } from '../config/section.js';
import { FIELDS } from '../identifier.js';
import type { Types } from '../types/types.js';
import type { Chain, Rule, Target } from './chain.js';
import { rename } from './fields.js';
import { fitsAll, readFieldPatterns } from './matches.js';
import { replaceFirst } from './patterns.js';

function readRegExBlock(block: Section, types: Types): Rule {
  const patterns = readFieldPatterns(block, compilePerlFinder);
  const actions = block.all('Action').map((option) => option.choice(['NoWrite', 'NoThresholdCheck', 'Ignore']));
  const edits = FIELDS.flatMap(([key, field]) => {
    const option = block.option(`Substitute${key}`);
    if (option && !block.option(key))
      option.complain(`Substitute${key} replaces what ${key} matches, but there is no ${key}`);
    const replacement = option?.text();
    const find = patterns.findLast((each) => each.field === field)?.find;
    return find && replacement !== undefined ? [{ field, find, replacement }] : [];
  });
  if (block.all('Action', ...FIELDS.map(([key]) => `Substitute${key}`)).length === 0)
    block.complain('a RegEx block needs an Action or a substitution');

  const act: Target = (sample) => {
    if (actions.includes('NoWrite')) sample.skipsWriters = true;
    if (actions.includes('NoThresholdCheck')) sample.skipsThresholds = true;
    return actions.includes('Ignore') ? 'stop' : 'continue';
  };
  const substitute: Target = (sample, _, bus) => {
    const { id: old, sources } = sample;
    const id = { ...old };
    for (const { field, find, replacement } of edits) id[field] = replaceFirst(id[field], find, replacement);
    rename(sample, id, bus);
    if (sample.id.type !== old.type) {
      const [kinds, names] = [sources.map(({ kind }) => kind), sources.map(({ name }) => name)];
      sample.sources = types.fit(sample.id.type, kinds, names);
    }
    return 'continue';
  };
  return { matches: [(sample) => fitsAll(patterns, sample)], targets: edits.length > 0 ? [act, substitute] : [act] };
}

export function readPcreRules(section: Section, types: Types): Chain {
  return section.all('RegEx').flatMap((block) => block.wholeOrNothing(() => readRegExBlock(block, types)) ?? []);
}
