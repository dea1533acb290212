import { setting } from '../../lib/config/settings.js';
import { isOnNetwork, readHostLines } from '../../lib/hosts/listed.js';
import type { Listing } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { downtimeCause, downtimesOf, isInService } from '../../lib/hosts/periods.js';
import { askBoard } from '../../lib/protocol/board.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { defineCommand } from '../command.js';
import { INCLUDE_OPTIONS, includeWords } from '../hosts-options.js';

const MODIFIER = /^[!?~]/;

function isWanted(tag: Bytes, wanted: readonly Bytes[]): boolean {
  const bare = tag.replace(MODIFIER, '').toLowerCase();
  return wanted.some((each) => (each.endsWith('*') ? bare.startsWith(each.slice(0, -1)) : bare === each));
}

function extrasOf({ items }: Listing, nowSec: number): Bytes[] {
  const isOutside = downtimeCause(downtimesOf(items), '*', nowSec) !== undefined;
  const sla = items.SLA && (isOutside ? 'OUTSIDESLA' : 'INSIDESLA');
  return [items.FLAG_DIALUP, items.FLAG_TESTIP, sla].flatMap((each) => each ?? []);
}

/** In lower case: those whose ping test is not green, or whose `column` is disabled. */
async function downHosts(column: Bytes): Promise<Set<Bytes>> {
  const ping = setting('PINGCOLUMN');
  const rows = await askBoard('color=red,yellow,purple,clear,blue', 'hostname,testname,color');
  return new Set(
    rows.flatMap(([host = '', test, color]) =>
      test === ping || (test === column && color === 'blue') ? host.toLowerCase() : [],
    ),
  );
}

export default defineCommand({
  usage: '[options] TAG...   (a TAG may end in *)',
  operands: 'any',
  options: {
    ...INCLUDE_OPTIONS,
    noextras: {
      type: 'boolean',
      describe: 'Leave out dialup, testip, INSIDESLA, OUTSIDESLA, and the ! ? ~ before a tag',
    },
    'test-untagged': { type: 'boolean', describe: 'With $XYMONNETWORK, also take hosts that have no NET: tag' },
    'no-down': { type: 'optional', describe: 'Leave out hosts that are down, or have this column disabled' },
    hosts: { type: 'string', describe: 'The hosts.cfg file (default: $HOSTSCFG)' },
    loadhostsfromxymond: { type: 'boolean', describe: 'Ask the daemon for hosts.cfg' },
  },
  async run(options, tags): Promise<void> {
    if (options.hosts) process.env.HOSTSCFG = options.hosts;
    const [nowSec, network] = [Date.now() / 1000, encodeText(setting('XYMONNETWORK'))];
    const wanted = tags.map((tag) => encodeText(tag).toLowerCase());
    const source = await readHostLines(options.loadhostsfromxymond === true, includeWords(options));
    const places = new Map(source.lines.map(({ file, line }, index) => [`${file}:${line}`, index]));
    const placeOf = ({ file, line }: Listing): number => places.get(`${file}:${line}`) ?? 0;
    const down = options['no-down'] === undefined ? new Set() : await downHosts(encodeText(options['no-down']));
    const { top, hosts } = parseHosts(source);
    const everyLine = allPages(top).flatMap(({ groups }) => groups.flatMap(({ listings }) => listings));
    // For the pages, a host that is listed twice counts once.
    const lines = (options.web ? [...hosts.values()] : everyLine)
      .filter((host) => isInService(host, nowSec) && isOnNetwork(host, network, options['test-untagged'] === true))
      .filter(({ name }) => !down.has(name.toLowerCase()))
      .sort((a, b) => placeOf(a) - placeOf(b))
      .flatMap((host) => {
        const found = host.tags
          .filter((tag) => isWanted(tag, wanted))
          .map((tag) => (options.noextras ? tag.replace(MODIFIER, '') : tag));
        const words = [
          ...found.map((tag) => (/[ \t]/.test(tag) ? `"${tag}"` : tag)),
          ...(options.noextras ? [] : extrasOf(host, nowSec)),
        ];
        return found.length ? `${host.ip} ${host.name} # ${words.join(' ')}\n` : [];
      });
    process.stdout.write(lines.join(''), 'latin1');
  },
});
