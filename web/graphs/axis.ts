import { magnitudeOf, prefixOf } from './legend.js';
import type { ScaleOptions } from './scale-options.js';

export interface Axis {
  readonly min: number;
  readonly max: number;
  readonly isLogarithmic: boolean;
  readonly ticks: readonly { readonly value: number; readonly label: string }[];
}

const TICKS = 4;
/** Beyond this, the distance between two values is itself too large for a number. */
const LARGEST = 1e300;
/** No prefix is smaller. */
const SMALLEST = 1e-21;

const tidy = (value: number): string => String(Number(value.toPrecision(10)));
const bounded = (value: number): number => Math.max(-LARGEST, Math.min(LARGEST, value));

function logarithmicAxis(least: number, most: number): Axis {
  const [from, to] = [Math.floor(Math.log10(least)), Math.ceil(Math.log10(most))];
  const decades = Math.max(1, to - from);
  const stride = Math.ceil(decades / 6);
  const ticks = Array.from({ length: Math.floor(decades / stride) + 1 }, (_, index) => {
    const value = 10 ** (from + index * stride);
    const magnitude = magnitudeOf(value, 1000);
    return { value, label: `${tidy(value / 1000 ** magnitude)} ${prefixOf(magnitude)}`.trim() };
  });
  return { min: 10 ** from, max: 10 ** (from + decades), isLogarithmic: true, ticks };
}

/** `least` and `most` are those of the data, and NaN if there is none. */
export function axisFor(least: number, most: number, options: ScaleOptions): Axis {
  const { lower, upper, isRigid, isLogarithmic, base = 1000, exponent } = options;
  const widest = (pick: typeof Math.min, limit: number | undefined, data: number): number =>
    bounded(limit !== undefined && (isRigid || Number.isNaN(data)) ? limit : pick(limit ?? data, data));
  const usableLower = isLogarithmic && !((lower ?? 0) > 0) ? undefined : lower;
  let [min, max] = [widest(Math.min, usableLower, least), widest(Math.max, upper, most)];
  if (isLogarithmic) {
    const axis = logarithmicAxis(min > 0 ? Math.max(min, SMALLEST) : 1, max > 0 ? max : 10);
    const [from, to] = [min === usableLower ? min : axis.min, max === upper ? max : axis.max];
    const ticks = axis.ticks.filter(({ value }) => value >= from && value <= to);
    return isRigid && from < to ? { ...axis, min: from, max: to, ticks } : axis;
  }
  if (Number.isNaN(min) || (min >= max && max === upper)) min = max <= 0 ? max - 1 : 0;
  if (!(max - min > Math.abs(min) * 1e-9 + SMALLEST)) {
    [min, max] = [lower === undefined && min > 0 ? 0 : min, min + (Math.abs(min) > SMALLEST ? Math.abs(min) / 4 : 1)];
  }

  const largest = Math.max(Math.abs(min), Math.abs(max));
  // Thousandths read better as decimals.
  const own = largest >= 0.01 && largest < 1 ? 0 : magnitudeOf(largest, base);
  const magnitude = exponent === undefined ? own : Math.trunc(exponent / 3);
  const unit = base ** magnitude;
  const rough = (max - min) / unit / TICKS;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = ([1, 2, 2.5, 5].find((each) => each * power >= rough * 0.999) ?? 10) * power * unit;
  if (min !== lower && !options.isTightBelow) min = Math.floor(min / step + 1e-9) * step;
  if (max !== upper && !options.isTightAbove) max = Math.ceil(max / step - 1e-9) * step;
  const first = Math.ceil(min / step - 1e-9);
  const ticks = Array.from({ length: Math.min(20, Math.floor(max / step + 1e-9) - first + 1) }, (_, index) => {
    const value = (first + index) * step;
    return { value, label: value === 0 ? '0' : `${tidy(value / unit)} ${prefixOf(magnitude)}`.trim() };
  });
  return { min, max, isLogarithmic: false, ticks };
}
