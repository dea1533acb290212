// The time bar. Without this script, its links and its field still work.
import { showFreshCopy } from './refresh.js';

const FRAME_MS = 200;
/** How far the slider reaches each way. A longer record would make it too coarse. */
const REACH_SEC = 7 * 86_400;

const bar = () => document.querySelector('.time-bar');
const part = (selector) => bar().querySelector(selector);
const urlAt = (atSec) => `${location.pathname}?at=${Math.round(atSec * 1000) / 1000}`;

function placeSlider(atSec) {
  const slider = part('[type=range]');
  if (!slider.max || atSec < Number(slider.min) || atSec > Number(slider.max)) {
    slider.min = Math.floor(Math.min(atSec, Math.max(Number(bar().dataset.first), atSec - REACH_SEC)));
    slider.max = Math.ceil(Math.max(atSec, Math.min(Number(bar().dataset.last ?? atSec), atSec + REACH_SEC)));
  }
  slider.value = Math.ceil(atSec);
}

class Player {
  #atSec = Number(bar().dataset.at);
  #direction = 0;
  #runs = 0;
  #wantedUrl;
  #loading;

  constructor() {
    placeSlider(this.#atSec);
    bar().addEventListener('input', ({ target }) => {
      if (target.type !== 'range') return;
      this.#play(0);
      void this.#show(urlAt(Number(target.value)));
    });
    bar().addEventListener('click', (event) => {
      const { dataset, classList, href } = event.target;
      if (dataset.play) this.#play(this.#direction === Number(dataset.play) ? 0 : Number(dataset.play));
      if (!classList.contains('next') && !classList.contains('previous')) return;
      event.preventDefault();
      this.#play(0);
      void this.#step(new URL(href).searchParams.get('step'));
    });
  }

  /** Quick clicks each count, from where the last one led. */
  async #step(step) {
    while (this.#loading) await this.#loading;
    await this.#show(`${urlAt(this.#atSec)}&step=${step}`);
  }

  /** While one moment loads, only the latest of those asked for meanwhile is kept. */
  #show(url) {
    this.#wantedUrl = url;
    return (this.#loading ??= this.#load());
  }

  async #load() {
    for (let url; (url = this.#wantedUrl);) {
      this.#wantedUrl = undefined;
      if (!(await showFreshCopy(url)) || !bar()) this.#play(0);
      else this.#arrive();
    }
    this.#loading = undefined;
  }

  #arrive() {
    const { at, field } = bar().dataset;
    this.#atSec = Number(at);
    if (!this.#wantedUrl) placeSlider(this.#atSec);
    if (document.activeElement !== part('[name=at]')) part('[name=at]').value = field;
    try {
      history.replaceState(null, '', urlAt(this.#atSec));
    } catch {
      // Safari refuses more than a hundred in a short while. A later one will go through.
    }
  }

  #play(direction) {
    const wasStill = this.#direction === 0;
    this.#direction = direction;
    for (const button of document.querySelectorAll('[data-play]')) {
      button.ariaPressed = String(Number(button.dataset.play) === direction);
    }
    if (direction && wasStill) void this.#run((this.#runs += 1));
  }

  async #run(run) {
    for (let lastMs = performance.now(); ;) {
      await new Promise((resolve) => setTimeout(resolve, FRAME_MS));
      if (this.#direction === 0 || run !== this.#runs) return;
      const elapsedSec = (performance.now() - lastMs) / 1000;
      lastMs = performance.now();
      const endSec = Number(bar().dataset[this.#direction > 0 ? 'last' : 'first']);
      const leftSec = (endSec - this.#atSec) * this.#direction;
      const wantedSec = elapsedSec * (Math.abs(part('.speed input').valueAsNumber) || 1);
      if (leftSec > 0) await this.#show(urlAt(this.#atSec + this.#direction * Math.min(leftSec, wantedSec)));
      if (wantedSec >= leftSec && run === this.#runs) this.#play(0);
    }
  }
}

export function startTimeBar() {
  if (bar()?.dataset.at) return void new Player();
  // A live page gets its bar with the first event that is recorded.
  const prepare = () => bar() && !part('[type=range]').matches(':active') && placeSlider(Date.now() / 1000);
  prepare();
  document.addEventListener('refreshed', prepare);
  document.addEventListener('change', ({ target }) => {
    if (target.matches('.time-bar [type=range]')) location.assign(urlAt(Number(target.value)));
  });
}
