// Turns the pictures of a page into live charts. The server works out every figure: this only draws.
import uPlot from './uplot/uPlot.esm.js';

const REFRESH_MS = 30_000;
const HEIGHT = 190;
const PREFIXES = ['n', 'µ', 'm', '', 'k', 'M', 'G', 'T', 'P', 'E'];
const dark = matchMedia('(prefers-color-scheme: dark)');

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Definitions were written for a white picture, so on a dark page the darkest colours are lightened. */
function readable(color) {
  const digits = color.length < 7 ? color.slice(1).replace(/./g, '$&$&') : color.slice(1);
  const [red, green, blue, alpha = 255] = digits.match(/../g).map((pair) => parseInt(pair, 16));
  const lift = dark.matches && 0.3 * red + 0.59 * green + 0.11 * blue < 70 ? 0.45 : 0;
  return `rgb(${[red, green, blue].map((part) => Math.round(part + (255 - part) * lift)).join(' ')} / ${alpha / 255})`;
}

function swatch(color) {
  const made = element('i', { className: 'swatch' });
  made.style.background = readable(color);
  return made;
}

function brief(value, base) {
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 0.01 && size < 10_000);
  const power = isPlain ? 0 : Math.max(-3, Math.min(6, Math.floor(Math.log(size) / Math.log(base))));
  return `${Number((value / base ** power).toPrecision(4))} ${PREFIXES[power + 3]}`.trim();
}

/** Calls `visit` with the edges of each step that has a value. */
function eachStep(plot, chart, { tops }, visit) {
  const x = (timeSec) => plot.valToPos(Math.min(timeSec, chart.endSec), 'x', true);
  tops.forEach((top, index) => {
    if (top === null) return;
    const [isFirst, isLast] = [index - 1, index + 1].map((other) => (tops[other] ?? null) === null);
    const right = x(chart.times[index]);
    const left = x(chart.times[index] - chart.stepSec);
    // A lone sample must not be too thin to see.
    visit(index, isFirst && isLast ? Math.min(left, right - 4 * devicePixelRatio) : left, right, isFirst);
  });
}

function pathsOf(chart, layer) {
  return (plot) => {
    const path = new Path2D();
    const y = (value) => plot.valToPos(value, 'y', true);
    eachStep(plot, chart, layer, (index, left, right, isFirst) => {
      const top = y(layer.tops[index]);
      if (layer.shape === 'area') path.rect(left, top, right - left, y(layer.bottoms[index]) - top);
      else {
        path[isFirst ? 'moveTo' : 'lineTo'](left, top);
        path.lineTo(right, top);
      }
    });
    return layer.shape === 'area' ? { fill: path } : { stroke: path };
  };
}

function drawVerticals(plot, { verticals }) {
  for (const { timeSec, color } of verticals) {
    plot.ctx.fillStyle = readable(color);
    plot.ctx.fillRect(plot.valToPos(timeSec, 'x', true), plot.bbox.top, devicePixelRatio, plot.bbox.height);
  }
}

function showValues(plot, chart, tip) {
  const { left } = plot.cursor;
  const timeSec = plot.posToVal(left, 'x');
  // Near the right edge, the newest sample is what is being looked for.
  const slack = plot.posToVal(left + 4, 'x') - timeSec;
  const isKnown = (index) => chart.layers.some(({ values }) => (values[index] ?? null) !== null);
  const under = [0, slack, -slack].map((offset) => chart.times.findIndex((end) => end >= timeSec + offset));
  const index = under.find(isKnown);
  tip.hidden = left < 0 || index === undefined;
  if (tip.hidden) return;
  const named = chart.layers.filter(({ label }) => label);
  const rows = (named.length ? named : chart.layers).map(({ color, label, values }) => {
    const value = values[index] === null ? '-' : brief(values[index], chart.base);
    return element('div', {}, swatch(color), label, element('b', {}, value));
  });
  const when = new Date(Math.min(chart.times[index], chart.endSec) * 1000);
  tip.replaceChildren(when.toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' }), ...rows);
  const spare = plot.over.clientWidth - tip.offsetWidth;
  tip.style.left = `${left + 12 > spare ? Math.max(-50, left - 12 - tip.offsetWidth) : left + 12}px`;
}

function timeLabel(timeSec, stepSec) {
  const date = new Date(timeSec * 1000);
  if (stepSec >= 28 * 86_400) return date.toLocaleDateString([], { month: 'short', year: 'numeric' });
  const clock = date.toTimeString().slice(0, stepSec < 60 ? 8 : 5);
  return /^00:00(?::00)?$/.test(clock) ? date.toLocaleDateString([], { month: 'short', day: 'numeric' }) : clock;
}

function plotOptions(chart, width, tip, onZoom) {
  const theme = getComputedStyle(document.documentElement);
  const lines = { stroke: theme.getPropertyValue('--line'), width: 1 };
  const font = '12px system-ui, sans-serif';
  const look = { stroke: theme.getPropertyValue('--faint'), font, grid: lines, ticks: { ...lines, size: 4 } };
  const { min, max, ticks, isLogarithmic } = chart.axis;
  return {
    width,
    height: HEIGHT,
    padding: [8, 22, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: true, y: false, setScale: false, dist: 4 } },
    scales: {
      x: { range: () => [chart.startSec, chart.endSec] },
      y: { range: () => [min, max], distr: isLogarithmic ? 3 : 1 },
    },
    axes: [
      {
        ...look,
        size: 28,
        space: 66,
        values: (_plot, splits, _axis, _space, stepSec) => splits.map((timeSec) => timeLabel(timeSec, stepSec)),
      },
      {
        ...look,
        size: 18 + 7 * Math.max(4, ...ticks.map(({ label }) => label.length)),
        splits: () => ticks.map(({ value }) => value),
        filter: (_, splits) => splits,
        values: () => ticks.map(({ label }) => label),
      },
    ],
    series: [
      {},
      ...chart.layers.map((layer) => ({
        [layer.shape === 'area' ? 'fill' : 'stroke']: readable(layer.color),
        width: layer.width * 0.75,
        dash: layer.dashes,
        points: { show: false },
        paths: pathsOf(chart, layer),
      })),
    ],
    hooks: {
      draw: [(plot) => drawVerticals(plot, chart)],
      setCursor: [(plot) => showValues(plot, chart, tip)],
      setSelect: [
        (plot) => {
          const { left, width: selected } = plot.select;
          const [fromSec, toSec] = [left, left + selected].map((place) => Math.round(plot.posToVal(place, 'x')));
          if (selected > 0) onZoom({ seconds: Math.max(60, toSec - fromSec), end: toSec });
        },
      ],
    },
  };
}

/** Definitions line their figures up with blanks, so the type is of fixed width. */
function legendOf({ legend, notes }) {
  const item = ({ text, color }) =>
    element('span', { className: color ? 'name' : '' }, color ? swatch(color) : '', text);
  return [
    element('div', { className: 'legend' }, ...legend.map((row) => element('div', {}, ...row.map(item)))),
    ...notes.map((note) => element('p', { className: 'note' }, note)),
  ];
}

class TrendGraph extends HTMLElement {
  #plot;
  #chart;
  #requests = 0;
  #isNear = false;
  #isOutdated = true;
  #timer;
  #body = element('div');
  #sizes = new ResizeObserver(() => this.#plot?.setSize({ width: this.#body.clientWidth, height: HEIGHT }));
  #nearness = new IntersectionObserver(
    (entries) => {
      this.#isNear = entries.at(-1).isIntersecting;
      if (this.#isOutdated) void this.#load();
    },
    { rootMargin: '3000px' },
  );
  #redraw = () => this.#chart && this.#draw();

  connectedCallback() {
    this.home = { seconds: Number(this.dataset.seconds), end: this.dataset.end };
    this.period = this.home;
    this.querySelector('img')?.replaceWith(this.#body);
    this.#sizes.observe(this.#body);
    this.#nearness.observe(this);
    this.#timer = setInterval(
      () => !this.period.end && !this.#plot?.select.width && this.show(this.period),
      REFRESH_MS,
    );
    this.addEventListener('dblclick', () => this.#group().forEach((graph) => graph.show(graph.home)));
    dark.addEventListener('change', this.#redraw);
  }

  disconnectedCallback() {
    clearInterval(this.#timer);
    this.#sizes.disconnect();
    this.#nearness.disconnect();
    this.#plot?.destroy();
    dark.removeEventListener('change', this.#redraw);
  }

  show(period) {
    this.period = period;
    this.classList.toggle('zoomed', period !== this.home);
    this.#isOutdated = true;
    void this.#load();
  }

  #group() {
    return [...(this.closest('[data-shares-period]')?.querySelectorAll('trend-graph') ?? [this])];
  }

  async #load() {
    if (!this.#isNear) return;
    this.#isOutdated = false;
    const request = ++this.#requests;
    const { seconds, end } = this.period;
    const times = end ? `graph_start=${end - seconds}&graph_end=${end}` : `graph_start=${-seconds}`;
    try {
      const response = await fetch(`${this.dataset.source}&format=json&graph=custom&${times}`);
      const answer = await response.json();
      if (request !== this.#requests) return;
      if (!response.ok) throw new Error(answer.error);
      this.#chart = answer;
      this.#draw();
    } catch (error) {
      if (request !== this.#requests) return;
      this.#plot?.destroy();
      this.#plot = this.#chart = undefined;
      this.#body.replaceChildren(element('p', { className: 'note' }, `This graph cannot be shown: ${error.message}`));
    }
  }

  #draw() {
    const chart = this.#chart;
    const heading = this.querySelector('h2');
    if (this.closest('[data-shares-period]:not([data-keeps-titles] *)'))
      heading.firstChild.textContent = chart.shortTitle;
    const dates = new Intl.DateTimeFormat([], { dateStyle: 'medium', timeStyle: 'short' });
    const range = this.period.end ? dates.formatRange(chart.startSec * 1000, chart.endSec * 1000) : '';
    heading.replaceChildren(heading.firstChild, element('small', {}, chart.label), element('time', {}, range));
    const tip = element('div', { className: 'tip', hidden: true });
    const zoom = (period) => this.#group().forEach((graph) => graph.show(period));
    const options = plotOptions(chart, this.#body.clientWidth, tip, zoom);
    this.#plot?.destroy();
    this.#plot = new uPlot(options, [chart.times, ...chart.layers.map(({ tops }) => tops)]);
    this.#plot.over.append(tip);
    if (chart.layers.every(({ tops }) => tops.every((top) => top === null))) {
      this.#plot.over.append(element('p', { className: 'empty' }, 'No figures in this period'));
    }
    Object.assign(this.#plot.root, { role: 'img', ariaLabel: chart.title });
    this.#body.replaceChildren(this.#plot.root, ...legendOf(chart));
  }
}

customElements.define('trend-graph', TrendGraph);

document.addEventListener('click', (event) => {
  const choice = event.target.closest?.('.periods a');
  if (!choice || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  for (const link of choice.parentNode.querySelectorAll('a')) link.ariaCurrent = link === choice ? 'true' : null;
  history.replaceState(null, '', choice.href.replace(/#.*/, ''));
  for (const link of choice.closest('section').querySelectorAll('.graph-links a, .pager a')) {
    const url = new URL(link.href);
    for (const name of [...url.searchParams.keys()]) if (/^back|time$/i.test(name)) url.searchParams.delete(name);
    url.searchParams.set('backsecs', choice.dataset.seconds);
    link.href = url.href;
  }
  for (const graph of choice.closest('section').querySelectorAll('trend-graph')) {
    graph.show((graph.home = { seconds: Number(choice.dataset.seconds) }));
  }
});
