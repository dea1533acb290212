import { gauge, type Handler, named, single } from './handler.js';

const PERCENT = gauge('realmempct');

export const memory: Handler = ({ text }) => {
  const rows = text.split('\n').filter((line) => line.includes('%'));
  const percentOf = (...labels: string[]): string | undefined => {
    const row = labels.flatMap((label) => rows.find((line) => line.includes(label)) ?? [])[0];
    return /(?<![\d.,])(\d+)(?:[.,]\d*)?%/.exec(row ?? '')?.[1];
  };
  const real = percentOf('Physical', 'Real');
  if (real === undefined) return [];
  return [
    ...single(named('memory', 'real'), PERCENT, real),
    // Graphs expect the file. Below the minimum, this is stored as unknown.
    ...single(named('memory', 'swap'), PERCENT, percentOf('Swap', 'Page') ?? '-1'),
    ...single(named('memory', 'actual'), PERCENT, percentOf('Actual', 'Virtual')),
  ];
};
