import Type from 'typebox';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { COLORS } from '../../lib/protocol/colors.js';
import { endpoint } from './endpoint.js';
import { paced } from '../../lib/process/pace.js';
import { Exact } from './schemas.js';
import { CELL_FILTERS, type ChosenCell, chooseCells } from './selection.js';

// Written here, since prom-client would hold up the process while it formats a series for each of 100,000 statuses.
const gauge = (name: string, help: string, samples: readonly string[]): string =>
  `# HELP ${name} ${help}\n# TYPE ${name} gauge\n${samples.length ? name + samples.join(`\n${name}`) + '\n' : ''}`;

const quoted = (name: Bytes): string => `"${decodeText(name).replace(/["\\]/g, '\\$&')}"`;

function counts(cells: readonly ChosenCell[]): string {
  const byColor = (some: readonly ChosenCell[]): string[] =>
    COLORS.map((color) => `{color="${color}"} ${some.reduce((sum, cell) => sum + Number(cell.color === color), 0)}`);
  return (
    gauge('bigboard_statuses', 'Statuses by colour.', byColor(cells)) +
    gauge(
      'bigboard_statuses_acknowledged',
      'Acknowledged statuses by colour.',
      byColor(cells.filter(({ isAcked }) => isAcked)),
    )
  );
}

async function eachStatus(cells: readonly ChosenCell[]): Promise<string> {
  const [colors, acks]: [string[], string[]] = [[], []];
  await paced(cells, ({ host, column, color, isAcked }) => {
    const labels = `host=${quoted(host)},column=${quoted(column)}`;
    colors.push(`{${labels},color="${color}"} 1`);
    if (isAcked) acks.push(`{${labels}} 1`);
  });
  return (
    gauge('bigboard_status_color', 'Is 1 for the colour that a status has.', colors) +
    gauge('bigboard_status_acknowledged', 'Is 1 while a status is acknowledged.', acks)
  );
}

export const getMetrics = endpoint({
  operationId: 'getMetrics',
  summary: 'Figures for Prometheus',
  query: Exact({
    perStatus: Type.Optional(Type.Boolean({ default: false, description: 'Adds a series for each status' })),
    ...CELL_FILTERS,
  }),
  mediaType: 'text/plain; version=0.0.4',
  result: Type.String(),
  async run(visit, { query }, server) {
    const { services, viewer } = visit;
    const parts = viewer.seesAll ? [await (await server.metrics()).text()] : [];
    if (services.copy !== undefined) return parts.join('');
    await services.live.ensure().catch(() => undefined);
    const isUp = services.live.fault === undefined;
    parts.push(gauge('bigboard_daemon_up', 'Is 1 if the daemon gives its board, else 0.', [` ${Number(isUp)}`]));
    // Old counts must not pass for the present.
    if (!isUp) return parts.join('');
    const cells = await chooseCells(visit, services.live.board, query);
    return [...parts, counts(cells), query.perStatus ? await eachStatus(cells) : ''].join('');
  },
});
