import { join } from 'node:path';
import Type, { type Static } from 'typebox';
import { setting } from '../../lib/config/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { withRrd } from '../../lib/rrd/file.js';
import { CONSOLIDATIONS } from '../../lib/rrd/layout.js';
import { lastUpdateSec } from '../../lib/rrd/update.js';
import { flushHosts } from '../../lib/rrd/writers.js';
import { CollectdFiles } from '../graphs/collectd/files.js';
import { HostFiles } from '../graphs/files.js';
import { reduce } from '../graphs/series.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { subjectNamed } from '../http/subjects.js';
import { endpoint } from './endpoint.js';
import { paced } from '../../lib/process/pace.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import { Exact, HostName, Nullable, Text, Time } from './schemas.js';
import { noSuchHost } from './selection.js';
import { periodIn, timeText } from './times.js';

const MOST_STEPS = 5000;
const SUFFIX = '.rrd';

const Description = Exact(
  {
    name: Text(`The name of its file, without ${SUFFIX}. One of collectd's is collectd/PLUGIN/TYPE`),
    sources: Type.Array(Type.String()),
    step: Type.Integer({ description: 'The finest step, in seconds' }),
    updatedAt: Time('The last sample'),
  },
  'Series',
);
const Consolidation = Type.Enum(CONSOLIDATIONS, {
  type: 'string',
  default: 'AVERAGE',
  description: 'How samples are joined into a step',
});

/** The paths of a host's files by the names of their series, with the waiting samples written. */
async function filesOf(
  visit: Visit,
  written: string,
  only?: string,
): Promise<{ host: string; paths: Map<string, string> }> {
  const { name, host } = subjectNamed(visit, encodeText(written), setting('TRENDSCOLUMN'));
  if (!isSafeName(name)) throw noSuchHost(name);
  await flushHosts([name]);
  const collected = (await CollectdFiles.open(visit.services.hosts(), name))?.series() ?? [];
  if (collected.some(([series]) => series === only)) return { host: decodeText(name), paths: new Map(collected) };
  const isWanted = (file: string): boolean => only === undefined || file === only + SUFFIX;
  const { folder, names } = new HostFiles(await visit.services.rrds.folderOf(decodeText(name), isWanted));
  if (!host && names.length + collected.length === 0) throw noSuchHost(name);
  const files = names.filter((file) => file.endsWith(SUFFIX)).map((file) => file.slice(0, -SUFFIX.length));
  const own = files.sort().map((file) => [file, join(folder, file + SUFFIX)] as const);
  return { host: decodeText(name), paths: new Map([...own, ...collected]) };
}

const describe = (name: string, path: string): Static<typeof Description> =>
  withRrd(path, 'r', (file) => ({
    name,
    sources: file.definition.sources.map((source) => source.name),
    step: file.definition.stepSec,
    updatedAt: timeText(lastUpdateSec(file)),
  }));

function reading<Result>(name: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw new Refusal(422, 'No data', `${name} cannot be read: ${errorText(error)}.`);
  }
}

export const listSeries = endpoint({
  operationId: 'listSeries',
  summary: "A host's series, one for each RRD file, by name",
  query: Exact({ host: HostName }),
  result: Exact({
    host: Type.String(),
    series: Type.Array(Description),
    unreadable: Type.Array(Text('The name of a series whose file is damaged')),
  }),
  async run(visit, { query }) {
    const { host, paths } = await filesOf(visit, query.host);
    const series: Static<typeof Description>[] = [];
    const unreadable: string[] = [];
    await paced(paths, ([name, path]) => {
      try {
        series.push(describe(name, path));
      } catch {
        unreadable.push(name);
      }
    });
    return { host, series, unreadable };
  },
});

export const getSeries = endpoint({
  operationId: 'getSeries',
  summary: 'The values of one series',
  query: Exact({
    host: HostName,
    name: Text('As the list of series has it'),
    source: Type.Optional(Type.Array(Type.String(), { description: 'Only these data sources' })),
    from: Type.Optional(Time('The default is a day before the end')),
    to: Type.Optional(Time('The default is the present')),
    step: Type.Optional(
      Type.Integer({ minimum: 1, maximum: 366 * DAY_SEC, description: 'The step wanted, in seconds' }),
    ),
    consolidation: Type.Optional(Consolidation),
  }),
  result: Exact({
    host: Type.String(),
    name: Type.String(),
    step: Type.Integer({
      description: `In seconds. Longer than wanted if the file, or a limit of ${MOST_STEPS} steps, needs it`,
    }),
    times: Type.Array(Time('The end of a step')),
    sources: Type.Array(Exact({ name: Type.String(), values: Type.Array(Nullable(Type.Number())) })),
  }),
  async run(visit, { query }) {
    const { name, consolidation = 'AVERAGE' } = query;
    const { fromSec, toSec } = periodIn(visit, query, DAY_SEC);
    const { host, paths } = await filesOf(visit, query.host, name);
    const path = paths.get(name);
    if (!path) throw new Refusal(404, 'No such series', `${host} has no series "${name}".`);
    const file = reading(name, () => describe(name, path));
    const stranger = query.source?.find((source) => !file.sources.includes(source));
    if (stranger !== undefined) throw invalid(`source takes ${file.sources.join(', ')}, and not "${stranger}".`);
    const wantedSec = Math.max(query.step ?? 1, (toSec - fromSec) / MOST_STEPS);
    const stepSec = Math.ceil(wantedSec / file.step) * file.step;
    // Whole steps, since one that is only partly fetched is unknown. A fetch includes the step that starts at its end.
    const span = { startSec: fromSec - (fromSec % stepSec), endSec: Math.ceil(toSec / stepSec) * stepSec - 1, stepSec };
    const sources: { name: string; values: (number | null)[] }[] = [];
    let grid = { startSec: span.startSec, stepSec };
    await paced(new Set(query.source ?? file.sources), (source) => {
      const series = reading(name, () => reduce(fetchRrd(path, source, consolidation, span), stepSec, consolidation));
      sources.push({
        name: source,
        values: [...series.values].map((value) => (Number.isFinite(value) ? value : null)),
      });
      grid = series;
    });
    const times = sources[0]?.values.map((_, index) => timeText(grid.startSec + (index + 1) * grid.stepSec)) ?? [];
    return { host, name, step: grid.stepSec, times, sources };
  },
});
