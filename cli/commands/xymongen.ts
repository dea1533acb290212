import { runWorkerOnStream } from '../../channels/transport/worker.js';
import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { parseColor } from '../../lib/protocol/colors.js';
import type { GeneratorOptions } from '../../web/generator/edition.js';
import { generateOnce, PageWorker } from '../../web/generator/generator.js';
import { RSS_VERSIONS } from '../../web/views/feed.js';
import { defineCommand } from '../command.js';

function checked(options: GeneratorOptions & { noprop?: string }): GeneratorOptions {
  const expectations = [
    ['pageset', 'letters and digits', (value) => /^\w+$/.test(value)],
    ['rssversion', RSS_VERSIONS.join(', '), (value) => RSS_VERSIONS.includes(value)],
    ['rssextension', 'an ending such as .xml', (value) => /^\.(?!html$)\w+$/.test(value)],
    ['rsslimit', 'a colour', (value) => !!parseColor(value)],
    ['nongreen-colors', 'colours such as red,yellow', (value) => value.split(',').every(parseColor)],
    ['tooltips', 'always, never or main', (value) => /^(?:always|never|main)$/.test(value)],
  ] satisfies [keyof GeneratorOptions, string, (value: string) => boolean][];
  for (const [name, expected, isGood] of expectations) {
    const value = options[name];
    if (value !== undefined && !isGood(value)) throw new UserError(`--${name} takes ${expected}, but found "${value}"`);
  }
  return { nopropyellow: options.noprop, ...options, boardFilter: setting('BOARDFILTER') || undefined };
}

export default defineCommand({
  usage: '[options] [FOLDER]',
  operands: 'any',
  options: {
    worker: { type: 'boolean', describe: 'Follow a channel on standard input, rather than run once' },
    pageset: { type: 'string', describe: 'Make this alternate set of pages' },
    snapshot: { type: 'number', describe: 'Make the pages as they were at this Unix time' },
    reportopts: { type: 'string', describe: 'Make an availability report: START:END:DYNAMIC:STYLE' },
    csv: { type: 'string', describe: 'Write that report to this CSV file' },
    csvdelim: { type: 'string', describe: 'Its delimiter (default: a comma)' },
    report: { type: 'optional', describe: 'Send its own figures to this column (default: xymongen)' },
    nopropred: { type: 'string', describe: 'Columns whose red and yellow colour no page' },
    nopropyellow: { type: 'string', describe: 'Columns whose yellow colours no page' },
    noprop: { type: 'string', describe: 'The old name of --nopropyellow' },
    noproppurple: { type: 'string', describe: 'Columns whose purple colours no page' },
    nopropack: { type: 'string', describe: 'Columns that colour no page while acknowledged' },
    ignorecolumns: { type: 'string', describe: 'Columns to leave out everywhere' },
    recentgifs: { type: 'optional', describe: 'How long a change is marked as new (default: 24h)' },
    tooltips: { type: 'string', describe: 'Show comments as tooltips: always, never or main' },
    docurl: { type: 'string', describe: "The address of a host's documentation; %s is its name" },
    doccgi: { type: 'string', describe: 'The old name of --docurl' },
    'doc-window': { type: 'boolean', describe: 'Open documentation in a new window' },
    'pages-last': { type: 'boolean', describe: 'Put the links to subpages below the hosts' },
    'no-showemptygroups': { type: 'boolean', describe: 'Hide groups that have no status' },
    'sort-group-only-items': { type: 'boolean', describe: 'Sort the columns of group-only by name' },
    'no-pages': { type: 'boolean', describe: 'Write only the pages of trouble' },
    'no-nongreen': { type: 'boolean', describe: 'Do not write nongreen.html and red.html' },
    'nongreen-colors': { type: 'string', describe: 'The colours of nongreen.html (default: red,yellow,purple)' },
    'nongreen-ignorecolumns': { type: 'string', describe: 'Columns that bring no host onto it' },
    'nongreen-ignorepurples': { type: 'boolean', describe: 'Purple brings no host onto it' },
    'nongreen-ignoredialups': { type: 'boolean', describe: 'Keep dialup hosts off it' },
    includecolumns: { type: 'string', describe: 'Columns that it always shows' },
    'no-eventlog': { type: 'boolean', describe: 'No recent events on it' },
    'max-eventcount': { type: 'number', describe: 'The most events on it (default: 100)' },
    'max-eventtime': { type: 'number', describe: 'Their greatest age in minutes (default: 240)' },
    eventignore: { type: 'string', describe: 'Columns whose events it leaves out' },
    'no-acklog': { type: 'boolean', describe: 'No recent acks on it' },
    'max-ackcount': { type: 'number', describe: 'The most acks on it (default: 25)' },
    'max-acktime': { type: 'number', describe: 'Their greatest age in minutes (default: 240)' },
    'critical-reds-only': { type: 'boolean', describe: 'Keep yellow off critical.html' },
    rss: { type: 'boolean', describe: 'Write a feed beside each page' },
    rssversion: { type: 'string', describe: `${RSS_VERSIONS.join(', ')} (default: 0.91)` },
    rsslimit: { type: 'string', describe: 'The mildest colour in a feed (default: red)' },
    rssextension: { type: 'string', describe: 'The ending of the feeds (default: .rss)' },
    wml: { type: 'optional', describe: 'Write WML cards, of these columns or of all' },
  },
  meaningless: [
    ...['subpagecolumns', 'pagetitle-links', 'maxrows', 'pages-first', 'showemptygroups'],
    ...['pagetext-headings', 'no-underline-headings', 'hobbitd'],
  ],
  unsupported: [
    ...['template', 'dialupskin', 'reverseskin', 'htmlextension', 'htaccess', 'nstab', 'nslimit'],
    ...['purplelog', 'criticallog', 'loadhostsfromxymond', 'timing'],
  ],
  createWorker: (options) => new PageWorker(setting('XYMONWWWDIR'), checked(options)),
  async run({ worker, snapshot, reportopts, csv, csvdelim, ...given }, [named]): Promise<void> {
    const options = checked(given);
    if (reportopts !== undefined) {
      if (worker ?? snapshot !== undefined) throw new UserError('--reportopts does not go with --worker or --snapshot');
      const { generateReport } = await import('../../web/generator/report.js');
      return generateReport({ reportopts, folder: named, csv, csvdelim }, options);
    }
    if ((csv ?? csvdelim) !== undefined) throw new UserError('--csv and --csvdelim need --reportopts');
    const folder = named ?? setting('XYMONWWWDIR');
    if (snapshot !== undefined) {
      const { generateSnapshot } = await import('../../web/generator/snapshot.js');
      return generateSnapshot(folder, options, snapshot);
    }
    if (worker) return runWorkerOnStream(new PageWorker(folder, options), process.stdin, stopRequested());
    return generateOnce(folder, options);
  },
});
