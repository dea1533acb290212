// What each button of the editor does to critical.cfg.
import { createHash } from 'node:crypto';
import { decodeText } from '../../lib/protocol/bytes.js';
import { targetText } from '../actions/targets.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { counted, localTime } from '../words.js';
import { type Clone, cloneLine, type CriticalConfig, type Entry, entryLine, isSameSlot } from './config.js';
import { checkedName, readEntry } from './entry-form.js';
import type { LineChange } from './rewrite.js';

export interface Edit {
  readonly changes: readonly LineChange[];
  /** For the record of who did what. */
  readonly action: string;
  readonly subjects: readonly string[];
  readonly detail: string;
  readonly flash: string;
}

const MOST_CLONES_AT_ONCE = 5000;

/** It changes with the line, so an edit of a line that someone else has changed meanwhile finds nothing. */
export const idOf = ({ source }: Entry | Clone): string =>
  createHash('sha1').update(`${source.file}\n${source.text}`).digest('base64url');

const conflict = (reason: string): Refusal => new Refusal(409, 'Not saved', reason);

export function lineWithId<Line extends Entry | Clone>(lines: Iterable<Line>, id: string): Line {
  const found = [...lines].find((line) => idOf(line) === id);
  if (!found) throw conflict('Someone has changed or deleted that line meanwhile. Open it again from the list.');
  return found;
}

export const allEntries = ({ entries }: CriticalConfig): Entry[] => [...entries.values()].flat();

function checkUncloned({ entries, clones }: CriticalConfig, { host }: Entry): void {
  const key = host.toLowerCase();
  const count = [...clones.values()].filter(({ template }) => template.toLowerCase() === key).length;
  if (count > 0 && entries.get(key)?.length === 1)
    throw conflict(`This is the last entry of ${decodeText(host)}. Remove its ${counted(count, 'clone')} first.`);
}

function save({ query, viewer, nowSec, services }: Visit, config: CriticalConfig): Edit {
  const id = query.get('id');
  const entry = readEntry(query, `${viewer.name ?? ''} ${localTime(nowSec)}`);
  const old = id ? lineWithId(allEntries(config), id) : undefined;
  const [key, subject, text] = [entry.host.toLowerCase(), targetText(entry), entryLine(entry)];
  if (config.entries.get(key)?.some((other) => other !== old && isSameSlot(other, entry)))
    throw conflict(`${subject} has an entry for these times already. Change that one.`);
  if (old && old.host.toLowerCase() !== key) checkUncloned(config, old);
  const remark = services.hosts().hosts.has(key) ? '' : ' That name is not in hosts.cfg, so it serves as a template.';
  return {
    changes: [{ old: old?.source, text }],
    ...{ action: `${old ? 'changed' : 'added'} a critical test`, subjects: [subject] },
    detail: decodeText(old ? `${text} (was ${old.source.text})` : text),
    flash: `Saved ${subject}.${remark}`,
  };
}

function drop(config: CriticalConfig, id: string): Edit {
  const old = lineWithId([...allEntries(config), ...config.clones.values()], id);
  const isClone = 'template' in old;
  if (!isClone) checkUncloned(config, old);
  const subject = isClone ? decodeText(old.host) : targetText(old);
  return {
    changes: [{ old: old.source }],
    ...{ action: `deleted a critical ${isClone ? 'clone' : 'test'}`, subjects: [subject] },
    detail: decodeText(old.source.text),
    flash: isClone ? `${subject} is no longer a clone.` : `Deleted ${subject}.`,
  };
}

function clone({ query, services }: Visit, { entries, clones }: CriticalConfig): Edit {
  const named = checkedName(query.get('template') ?? '');
  const template = entries.get(named.toLowerCase())?.[0]?.host;
  if (!template) throw new Refusal(404, 'Not saved', `${decodeText(named)} has no entries to clone.`);
  const names = (query.get('clones') ?? '')
    .split(/[\s,]+/)
    .filter(Boolean)
    .map(checkedName);
  const hosts = [...new Map(names.map((name) => [name.toLowerCase(), name]))];
  if (hosts.length === 0 || hosts.length > MOST_CLONES_AT_ONCE)
    throw invalid(`Name from 1 to ${MOST_CLONES_AT_ONCE} hosts.`);
  for (const [key, name] of hosts) {
    if (key === template.toLowerCase()) throw invalid(`${decodeText(name)} cannot be a clone of itself.`);
    if (!services.hosts().hosts.has(key))
      throw new Refusal(404, 'Not saved', `${decodeText(name)} is not in hosts.cfg.`);
  }
  return {
    changes: hosts.map(([key, name]) => ({ old: clones.get(key)?.source, text: cloneLine(name, template) })),
    ...{ action: 'added a critical clone', subjects: hosts.map(([, name]) => decodeText(name)) },
    detail: `of ${decodeText(template)}`,
    flash: `Cloned ${decodeText(template)} to ${counted(hosts.length, 'host')}.`,
  };
}

export function planEdit(visit: Visit, config: CriticalConfig): Edit {
  const [action, dropped] = [visit.query.get('action'), visit.query.get('delete')];
  if (dropped) return drop(config, dropped);
  if (action === 'save') return save(visit, config);
  if (action === 'clone') return clone(visit, config);
  throw invalid('action takes save or clone.');
}
