import { paced } from '../../../lib/process/pace.js';
import { type Bytes, detach } from '../../../lib/protocol/bytes.js';
import { cachedRates, isSameShape } from '../cache.js';
import { shownIdentifier } from '../identifier.js';
import type { Sample, Series } from '../model.js';
import type { Bus, PluginReader, Writer } from '../plugin.js';
import { Group } from './group.js';
import { type Aggregation, readAggregation } from './read.js';

const MOST_GROUPS = 50_000;

interface Table {
  readonly aggregation: Aggregation;
  readonly groups: Map<Bytes, Group>;
}

class Aggregator implements Writer {
  readonly name = 'aggregation';
  groupCount = 0;
  private readonly tablesByType = new Map<Bytes, Table[]>();
  /** The mark in a result's metadata would not do, since a chain can take it away. */
  private isSending = false;

  constructor(
    aggregations: readonly Aggregation[],
    private readonly intervalSec: number,
    private readonly bus: Bus,
  ) {
    for (const aggregation of aggregations) {
      const others = this.tablesByType.get(aggregation.type) ?? [];
      this.tablesByType.set(aggregation.type, [...others, { aggregation, groups: new Map() }]);
    }
  }

  write(sample: Sample, series: Series | undefined): void {
    const tables = this.tablesByType.get(sample.id.type);
    if (!tables || this.isSending || sample.meta?.['aggregation:created']) return;
    for (const table of tables) {
      if (!table.aggregation.selects(sample.id)) continue;
      const rates = cachedRates(sample, series, this.bus);
      if (rates) this.groupFor(table, sample)?.add(rates, sample.intervalSec);
    }
  }

  private groupFor({ aggregation, groups }: Table, sample: Sample): Group | undefined {
    const key = aggregation.groupBy.map((field) => sample.id[field]).join('/');
    let group = groups.get(key);
    if (!group && this.groupCount < MOST_GROUPS) {
      groups.set(detach(key), (group = new Group(aggregation, sample, this.bus)));
      this.groupCount++;
    }
    if (group && isSameShape(group.sources, sample.sources)) return group;
    const reason = group ? 'their data sources differ from the others' : `there are ${MOST_GROUPS} groups already`;
    this.bus.trouble(`values were not aggregated, since ${reason}`, shownIdentifier(sample.id));
    return undefined;
  }

  /** Sends the results of the interval that ends now. */
  async finishInterval(nowSec: number): Promise<void> {
    for (const { groups } of [...this.tablesByType.values()].flat()) {
      await paced(groups, ([key, group]) => {
        this.isSending = true;
        for (const sample of group.finish(nowSec, this.intervalSec)) this.bus.dispatch(sample);
        this.isSending = false;
        if (group.isIdle && groups.delete(key)) this.groupCount--;
      });
    }
  }
}

const readAggregations: PluginReader = (section, { intervalSec }) => {
  const aggregations = section.all('Aggregation').flatMap((block) => block.wholeOrNothing(readAggregation) ?? []);
  return (bus) => {
    const aggregator = new Aggregator(aggregations, intervalSec, bus);
    let finishing: Promise<void> | undefined;
    const timer = setInterval(() => {
      finishing ??= aggregator.finishInterval(Date.now() / 1000).finally(() => (finishing = undefined));
    }, intervalSec * 1000);
    return {
      writers: [aggregator],
      figures: () => ({ 'Aggregation groups': aggregator.groupCount }),
      async close() {
        clearInterval(timer);
        await finishing;
      },
    };
  };
};

export default readAggregations;
