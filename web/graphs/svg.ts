import type { Layer } from './chart.js';
import type { LegendItem } from './legend.js';
import type { Picture } from './picture.js';
import { timeTicks } from './time-ticks.js';

const [LEFT, RIGHT, TOP, BELOW] = [72, 24, 34, 30];
const [CHARACTER, LINE] = [6.63, 15];
const [INK, FAINT, GRID] = ['#1b2230', '#5d6779', '#e1e5ec'];
const SANS = 'DejaVu Sans, sans-serif';
const MONO = 'DejaVu Sans Mono, monospace';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
const escaped = (text: string): string => text.replace(/[&<>]|[^ -\ufffd]/g, (found) => ENTITIES[found] ?? ' ');
const round = (value: number): string => String(Math.round(value * 10) / 10);

function text(x: number, y: number, content: string, attributes: string): string {
  return `<text x="${round(x)}" y="${round(y)}" ${attributes}>${escaped(content)}</text>`;
}

/** The stretches of known values, as lists of indexes. */
function runsOf(values: readonly number[]): number[][] {
  const runs: number[][] = [];
  values.forEach((value, index) => {
    if (Number.isNaN(value)) return;
    if (runs.at(-1)?.at(-1) === index - 1) runs.at(-1)?.push(index);
    else runs.push([index]);
  });
  return runs;
}

class Plot {
  constructor(private readonly picture: Picture) {}

  x(timeSec: number): number {
    const { startSec, endSec, width } = this.picture;
    return LEFT + width * Math.max(0, Math.min(1, (timeSec - startSec) / (endSec - startSec)));
  }

  y(value: number): number {
    const { axis, height } = this.picture;
    const scaled = axis.isLogarithmic ? Math.log : Number;
    return TOP + height * (1 - (scaled(value) - scaled(axis.min)) / (scaled(axis.max) - scaled(axis.min)));
  }

  /** Each value holds for its whole step. */
  private outline(run: readonly number[], values: readonly number[]): string[] {
    const { times, stepSec } = this.picture;
    return run.flatMap((index) => {
      const [endSec, y] = [times[index] ?? NaN, round(this.y(values[index] ?? NaN))];
      const [from, to] = [this.x(endSec - stepSec), this.x(endSec)];
      // A lone sample must not be too thin to see.
      return [`${round(run.length === 1 ? Math.min(from, to - 2) : from)} ${y}`, `${round(to)} ${y}`];
    });
  }

  layer({ shape, color, width, dashes, tops, bottoms }: Layer): string {
    const paths = runsOf(tops).map((run) => {
      const back = shape === 'area' ? this.outline(run, bottoms).reverse() : [];
      return `M${[...this.outline(run, tops), ...back].join('L')}`;
    });
    const dashing = dashes.length ? ` stroke-dasharray="${dashes.join(' ')}"` : '';
    const paint =
      shape === 'area'
        ? `fill="${color}"`
        : `fill="none" stroke="${color}" stroke-width="${width * 0.75}" stroke-linejoin="round"${dashing}`;
    return paths.length ? `<path d="${paths.join('')}" ${paint}/>` : '';
  }

  grid(): string[] {
    const { axis, width, height, startSec, endSec } = this.picture;
    const style = `font-size="10" fill="${FAINT}"`;
    return [
      ...axis.ticks.flatMap(({ value, label }) => [
        `<path d="M${LEFT} ${round(this.y(value))}h${width}" stroke="${GRID}"/>`,
        text(LEFT - 7, this.y(value) + 3.5, label, `text-anchor="end" ${style}`),
      ]),
      ...timeTicks(startSec, endSec, Math.max(1, width / 70)).flatMap(({ timeSec, label }) => [
        `<path d="M${round(this.x(timeSec))} ${TOP}v${height + 4}" stroke="${GRID}"/>`,
        text(this.x(timeSec), TOP + height + 16, label, `text-anchor="middle" ${style}`),
      ]),
    ];
  }
}

/** Rows that are too long go on below. */
function legendOf(
  rows: readonly (readonly LegendItem[])[],
  top: number,
  fullWidth: number,
): { parts: string[]; bottom: number } {
  const parts: string[] = [];
  let y = top;
  for (const row of rows) {
    let x = 16;
    y += LINE;
    for (const { text: content, color } of row) {
      const swatch = color ? 14 : 0;
      if (x > 16 && x + swatch + content.trimEnd().length * CHARACTER > fullWidth - 4) [x, y] = [30, y + LINE];
      if (color) parts.push(`<rect x="${round(x)}" y="${y - 9}" width="9" height="9" rx="2" fill="${color}"/>`);
      parts.push(text(x + swatch, y, content, 'xml:space="preserve"'));
      x += swatch + (content.length + 1) * CHARACTER;
    }
  }
  return { parts, bottom: y };
}

export function toSvg(picture: Picture): string {
  const { title, label, width, height, layers, verticals, notes } = picture;
  const plot = new Plot(picture);
  const fullWidth = LEFT + width + RIGHT;
  const rows = [...picture.legend, ...notes.map((note) => [{ text: `! ${note}` }])];
  const legend = legendOf(rows, TOP + height + BELOW - 6, fullWidth);
  const fullHeight = legend.bottom + 12;
  const size = `width="${fullWidth}" height="${fullHeight}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} viewBox="0 0 ${fullWidth} ${fullHeight}" font-family="${SANS}" fill="${INK}">`,
    `<title>${escaped(title)}</title><rect ${size} fill="#fff"/>`,
    text(fullWidth / 2, 21, title, 'text-anchor="middle" font-size="13"'),
    text(-TOP - height / 2, 16, label, `transform="rotate(-90)" text-anchor="middle" font-size="10" fill="${FAINT}"`),
    ...plot.grid(),
    `<clipPath id="plot"><rect x="${LEFT}" y="${TOP - 1}" width="${width + 1}" height="${height + 2}"/></clipPath>`,
    `<g clip-path="url(#plot)">${layers.map((layer) => plot.layer(layer)).join('')}</g>`,
    ...verticals.map(
      ({ timeSec, color }) => `<path d="M${round(plot.x(timeSec))} ${TOP}v${height}" stroke="${color}"/>`,
    ),
    `<g font-family="${MONO}" font-size="11">${legend.parts.join('')}</g></svg>\n`,
  ].join('\n');
}
