import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { recordDeeds } from '../actions/deeds.js';
import type { PageView } from '../frame.js';
import { Refusal } from '../http/refusal.js';
import { type Answer, localPath, type Visit } from '../http/route.js';
import { cgiUrl, secureUrl } from '../links.js';
import { safeHtml } from '../status-text.js';
import { paged } from '../views/paging.js';
import { type Clone, criticalConfig, type Entry } from './config.js';
import { allEntries, idOf, lineWithId, planEdit } from './edits.js';
import { blankFields, entryFields, sentFields } from './entry-form.js';
import { editCritical } from './rewrite.js';
import { scheduleWords } from './schedule-words.js';

const PAGE_SIZE = 200;
const MOST_FAULTS = 20;
const EDITOR = 'criticaleditor.sh';

/** With a host's own entries after the line that makes it a clone. */
const sortKey = (line: Entry | Clone): string => `${line.host} ${'column' in line ? line.column : ''}`.toLowerCase();

function listPage({ services, query, url }: Visit): PageView {
  const config = criticalConfig();
  const text = query.get('q') ?? query.get('HOSTNAME') ?? '';
  const words = text.toLowerCase().split(' ').filter(Boolean);
  const lines = [...allEntries(config), ...config.clones.values()]
    .filter(({ source }) => words.every((word) => decodeText(source.text).toLowerCase().includes(word)))
    .map((line) => ({ line, key: sortKey(line) }))
    .sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
  const { shown, pager } = paged(lines, PAGE_SIZE, query, url);
  const { hosts } = services.hosts();
  const cloned = new Set([...config.clones.values()].map(({ template }) => template.toLowerCase()));
  const rowOf = (line: Entry | Clone): object => {
    const [id, key] = [idOf(line), line.host.toLowerCase()];
    const remark = cloned.has(key) ? 'template' : !hosts.has(key) && 'not in hosts.cfg';
    const row = { id, host: decodeText(line.host), remark };
    if ('template' in line) return { ...row, cloneOf: decodeText(line.template) };
    return {
      ...{ ...row, column: decodeText(line.column), priority: line.priority, when: scheduleWords(line) },
      ...{ group: decodeText(line.group), instructions: safeHtml(line.instructions) },
      url: secureUrl(EDITOR, { id, q: text || undefined }),
    };
  };
  return {
    template: 'critical-editor',
    title: 'Edit critical systems',
    ...{ text, pager, rows: shown.map(({ line }) => rowOf(line)) },
    back: secureUrl(EDITOR, { q: text || undefined, from: query.number('from') }),
    addUrl: secureUrl(EDITOR, { add: 1 }),
    viewUrl: cgiUrl('criticalview.sh'),
    faults: config.diagnostics.slice(0, MOST_FAULTS).map(formatDiagnostic),
    moreFaults: Math.max(0, config.diagnostics.length - MOST_FAULTS),
    canClone: config.entries.size > 0,
    templates: [
      ...new Set(
        [...config.entries].flatMap(([key, [first]]) =>
          first && (cloned.has(key) || !hosts.has(key)) ? decodeText(first.host) : [],
        ),
      ),
    ],
    cloning: { template: query.get('template'), clones: query.get('clones') },
  };
}

function formPage({ query }: Visit, id: string | undefined, fields: object): PageView {
  const back = localPath(query.get('back')) ?? secureUrl(EDITOR, { q: query.get('q') });
  return {
    template: 'critical-entry',
    title: id ? 'Change a critical test' : 'Add a critical test',
    trail: [{ url: back, label: 'Edit critical systems' }],
    ...{ id, back, fields },
    groups: [...new Set(allEntries(criticalConfig()).map(({ group }) => group))].filter(Boolean).map(decodeText).sort(),
  };
}

/** The list, or with `id`, `add`, or HOSTNAME and SERVICE, the form for one entry. */
export function editorPage(visit: Visit): PageView {
  const { query } = visit;
  const [id, host, column] = [query.get('id'), query.bytes('HOSTNAME'), query.bytes('SERVICE')];
  if (!id && !(host && column) && !query.get('add')) return listPage(visit);
  const entries = allEntries(criticalConfig());
  const entry = id
    ? lineWithId(entries, id)
    : entries.find((each) => sortKey(each) === `${host ?? ''} ${column ?? ''}`.toLowerCase());
  if (!entry) return formPage(visit, undefined, blankFields(query));
  return { ...formPage(visit, idOf(entry), entryFields(entry)), updated: decodeText(entry.updated) };
}

export async function changeCritical(visit: Visit): Promise<Answer> {
  const { services, query, reply } = visit;
  try {
    const { action, subjects, detail, flash } = await editCritical((config) => planEdit(visit, config));
    recordDeeds(visit, action, subjects, detail);
    services.live.touch();
    return { flash, redirect: localPath(query.get('back')) ?? secureUrl(EDITOR) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    reply.code(error.code);
    const isEntry = query.get('action') === 'save';
    return {
      ...(isEntry ? formPage(visit, query.get('id'), sentFields(query)) : listPage(visit)),
      fault: error.message,
    };
  }
}
