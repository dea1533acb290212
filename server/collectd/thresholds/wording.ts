// The notifications of thresholds. Scripts and mail filters parse them, so their form is collectd's.
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Identifier, Metadata, Series } from '../model.js';
import { fixed, general } from '../numbers.js';
import type { Finding } from './judge.js';
import type { Range } from './rules.js';

/** Whether a message is a threshold's, from any collectd. Such a one is followed by an OKAY when all is well. */
export const isFromThreshold = (message: Bytes): boolean =>
  /^Host .*: (?:Data source "|All data sources are)| has not been updated for [\d.]+ seconds/.test(message);

export const rangeOf = ({ severity, rule }: Finding): Range => (severity === 'FAILURE' ? rule.failure : rule.warning);

export function isBelow(finding: Finding): boolean {
  const { min, max } = rangeOf(finding);
  // Within the hysteresis, the figure is on the good side of both limits.
  return Number.isNaN(max) || finding.figure - min < max - finding.figure;
}

function subject({ host, plugin, pluginInstance, type, typeInstance }: Identifier): Bytes {
  const instance = (name: Bytes): Bytes => name && ` (instance ${name})`;
  return `Host ${host}, plugin ${plugin}${instance(pluginInstance)} type ${type}${instance(typeInstance)}`;
}

function statement(finding: Finding, { sources, rates }: Series): Bytes {
  const { severity, rule, index, figure } = finding;
  const [name, rate] = [sources[index]?.name ?? '', rates[index] ?? NaN];
  if (severity === 'OKAY')
    return `All data sources are within range again. Current value of "${name}" is ${fixed(rate)}.`;
  const { min, max } = rangeOf(finding);
  const level = severity.toLowerCase();
  const isShare = rule.isPercentage && !rule.inverts;
  const limit = (value: number): string => fixed(value, isShare ? 2 : 6) + (rule.isPercentage ? '%' : '');
  const current = `Data source "${name}" is currently ${isShare ? `${general(rate)} (${limit(figure)})` : fixed(rate)}.`;
  if (rule.inverts && min <= max)
    return `${current} That is within the ${level} region of ${limit(min)} and ${limit(max)}.`;
  const side = isBelow(finding) === rule.inverts ? 'above' : 'below';
  return `${current} That is ${side} the ${level} threshold of ${limit(isBelow(finding) ? min : max)}.`;
}

export function describeFinding(finding: Finding, series: Series): { message: Bytes; meta: Metadata } {
  const { rule, index } = finding;
  return {
    message: `${subject(series.id)}: ${statement(finding, series)}`,
    meta: {
      DataSource: series.sources[index]?.name ?? '',
      CurrentValue: series.rates[index] ?? NaN,
      WarningMin: rule.warning.min,
      WarningMax: rule.warning.max,
      FailureMin: rule.failure.min,
      FailureMax: rule.failure.max,
    },
  };
}

export const describeAbsence = ({ name }: Series, silentSec: number): Bytes =>
  `${name} has not been updated for ${fixed(silentSec, 3)} seconds.\n`;
