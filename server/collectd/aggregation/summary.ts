/** What is known of the rates of one data source in one interval. */
export class Summary {
  count = 0;
  sum = 0;
  min = Infinity;
  max = -Infinity;
  /** By Welford's method, since a sum of squares loses the spread of large values. */
  squaredDistances = 0;
  private mean = 0;

  add(rate: number): void {
    if (Number.isNaN(rate)) return;
    this.count++;
    this.sum += rate;
    this.min = Math.min(this.min, rate);
    this.max = Math.max(this.max, rate);
    const distance = rate - this.mean;
    this.mean += distance / this.count;
    this.squaredDistances += distance * (rate - this.mean);
  }
}

export interface Calculation {
  readonly option: string;
  readonly name: string;
  /** NaN if there is no result. */
  readonly of: (summary: Summary) => number;
}

export const CALCULATIONS: readonly Calculation[] = [
  { option: 'CalculateNum', name: 'num', of: ({ count }) => count },
  { option: 'CalculateSum', name: 'sum', of: ({ count, sum }) => (count ? sum : NaN) },
  { option: 'CalculateAverage', name: 'average', of: ({ count, sum }) => sum / count },
  { option: 'CalculateMinimum', name: 'min', of: ({ count, min }) => (count ? min : NaN) },
  { option: 'CalculateMaximum', name: 'max', of: ({ count, max }) => (count ? max : NaN) },
  {
    option: 'CalculateStddev',
    name: 'stddev',
    of: ({ count, squaredDistances }) => Math.sqrt(squaredDistances / count),
  },
];
