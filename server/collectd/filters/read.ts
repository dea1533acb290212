import { didYouMean } from '../../../lib/config/nearest.js';
import { decodeText } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import type { Types } from '../types/types.js';
import { type Chain, type Match, type Rule, runChain, type Target } from './chain.js';
import { MATCHES } from './matches.js';
import { TARGETS } from './targets.js';
import type { WriterNames } from './writer-names.js';

export interface Filters {
  /** The rules of filter_pcre, then those of the PreCache chain. */
  readonly preCache: Chain;
  /** Without it, every sample goes to all writers. */
  readonly postCache: Chain | undefined;
}

export interface Surroundings {
  readonly types: Types;
  readonly writers: WriterNames;
  readonly hasThresholds: boolean;
  readonly pcreRules: Chain;
}

/** What collectd needs loaded. Here they are always at hand. */
export const FILTER_PLUGINS = [
  'filter_pcre',
  ...Object.keys(MATCHES).map((name) => `match_${name}`),
  ...['set', 'replace', 'scale', 'notification', 'v5upgrade'].map((name) => `target_${name}`),
];

/** Where a rule or a chain can send a sample, also through its jumps. */
interface Reach {
  writes: boolean;
  checksThresholds: boolean;
}

interface NamedChain extends Reach {
  readonly name: string;
  readonly blocks: [Section, ...Section[]];
  readonly rules: Rule[];
  state: 'unread' | 'reading' | 'read';
}

function extend(reach: Reach, by: Reach): void {
  reach.writes ||= by.writes;
  reach.checksThresholds ||= by.checksThresholds;
}

/** Nothing, after a complaint, if the block names none of `names`. */
function kindOf(block: Section, names: readonly string[]): string | undefined {
  const name = block.decodedText()?.toLowerCase();
  if (name !== undefined && names.includes(name)) return name;
  block.skip();
  if (name !== undefined)
    block.complain(`there is no ${block.item.key.toLowerCase()} ${name}${didYouMean(name, names)}`);
  return undefined;
}

function readMatch(block: Section): Match | undefined {
  return MATCHES[kindOf(block, Object.keys(MATCHES)) ?? '']?.(block);
}

/** Reads each chain when it is first called for, so a jump to one that is still being read is a loop. */
class ChainReader {
  private readonly chains = new Map<string, NamedChain>();
  /** These do not cost a rule its other writers, so they are made when all is read. */
  private readonly lateComplaints: (() => void)[] = [];

  constructor(
    root: Section,
    private readonly surroundings: Surroundings,
  ) {
    for (const block of root.all('Chain')) {
      const name = block.decodedText();
      const known = this.chains.get(name?.toLowerCase() ?? '');
      if (name === undefined) block.skip();
      else if (known) known.blocks.push(block);
      else
        this.chains.set(name.toLowerCase(), {
          name,
          blocks: [block],
          rules: [],
          state: 'unread',
          writes: false,
          checksThresholds: false,
        });
    }
  }

  /** The chain that a global option names, or else the one with the usual name. */
  entry(option: Section | undefined, usualName: string): NamedChain | undefined {
    const chain = option ? this.namedBy(option) : this.chains.get(usualName.toLowerCase());
    return chain && this.read(chain);
  }

  finish(): void {
    for (const chain of [...this.chains.values()].filter(({ state }) => state === 'unread')) {
      chain.blocks[0].complain(
        `the chain ${chain.name} is never used: no PreCacheChain, PostCacheChain or jump leads to it`,
        'warning',
      );
      this.read(chain);
    }
    for (const complain of this.lateComplaints) complain();
  }

  private namedBy(option: Section): NamedChain | undefined {
    const name = option.decodedText();
    if (name === undefined) return undefined;
    const names = [...this.chains.values()].map((each) => each.name);
    return (
      this.chains.get(name.toLowerCase()) ?? option.complain(`there is no chain ${name}${didYouMean(name, names)}`)
    );
  }

  private read(chain: NamedChain): NamedChain {
    if (chain.state !== 'unread') return chain;
    chain.state = 'reading';
    for (const block of ['Rule', 'Target'].flatMap((key) => chain.blocks.flatMap((each) => each.all(key)))) {
      const reach = { writes: false, checksThresholds: false };
      // Without one of its matches a rule would take too much, and without a `write` its `stop` would lose values.
      const rule = block.wholeOrNothing(() => this.readRule(block, reach));
      if (!rule) continue;
      chain.rules.push(rule);
      extend(chain, reach);
    }
    chain.state = 'read';
    return chain;
  }

  /** Or a default target. */
  private readRule(block: Section, reach: Reach): Rule {
    const matches = block.is('Rule') ? block.all('Match').flatMap((each) => readMatch(each) ?? []) : [];
    const targets = block.is('Rule') ? block.all('Target') : [block];
    if (targets.length === 0) block.complain('a Rule needs a Target');
    return { matches, targets: targets.flatMap((each) => this.readTarget(each, reach) ?? []) };
  }

  private readTarget(block: Section, reach: Reach): Target | undefined {
    const kind = kindOf(block, ['write', 'jump', ...Object.keys(TARGETS)]);
    if (kind === 'write') return this.readWrite(block, reach);
    if (kind === 'jump') return this.readJump(block, reach);
    return TARGETS[kind ?? '']?.(block, this.surroundings.types);
  }

  private readWrite(block: Section, reach: Reach): Target {
    const { writers } = this.surroundings;
    const names = block.all('Plugin').flatMap((option) =>
      (option.texts() ?? []).map((text) => {
        const name = decodeText(text).toLowerCase();
        if (!writers.has(name))
          this.lateComplaints.push(() => option.complain(`there is no writer ${name}; there are ${writers.list()}`));
        return name;
      }),
    );
    const plugins = names.length > 0 ? names : undefined;
    extend(reach, {
      writes: plugins?.some((name) => writers.has(name)) ?? true,
      checksThresholds: plugins?.includes('threshold') ?? true,
    });
    return (sample, series, bus) => {
      bus.write(sample, series, plugins);
      return 'continue';
    };
  }

  private readJump(block: Section, reach: Reach): Target | undefined {
    const option = block.option('Chain');
    if (!option) return block.complain('the jump target needs a Chain');
    const chain = this.namedBy(option);
    if (!chain) return undefined;
    if (chain.state === 'reading') return option.complain(`the jump to ${chain.name} makes a loop`);
    extend(reach, this.read(chain));
    return (sample, series, bus) => runChain(chain.rules, sample, series, bus);
  }
}

export function readFilters(root: Section, surroundings: Surroundings): Filters {
  const { pcreRules, hasThresholds } = surroundings;
  const reader = new ChainReader(root, surroundings);
  const pre = reader.entry(root.option('PreCacheChain'), 'PreCache');
  const post = reader.entry(root.option('PostCacheChain'), 'PostCache');
  reader.finish();
  if (post && !post.writes && !pre?.writes)
    post.blocks[0].complain(
      'no value is written or shown, since this chain leads to no write target that works',
      'warning',
    );
  else if (post && !post.checksThresholds && hasThresholds)
    post.blocks[0].complain(
      'no threshold is checked, since no write target of this chain has Plugin "threshold"',
      'warning',
    );
  return { preCache: [...pcreRules, ...(pre?.rules ?? [])], postCache: post?.rules };
}
