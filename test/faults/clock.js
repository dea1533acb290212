// Preloaded into a site's processes, it shifts their clocks by the milliseconds in the file FAULTS_CLOCK:
// first the time of day, then the steady clock.
import { readFileSync } from 'node:fs';

let [wallMs, steadyMs] = [0, 0];

function look() {
  try {
    [wallMs, steadyMs] = JSON.parse(readFileSync(process.env.FAULTS_CLOCK, 'utf8'));
  } catch {
    // It is being written, or no descriptor is left.
  }
}
look();
setInterval(look, 100).unref();

const steadyNow = performance.now.bind(performance);
performance.now = () => steadyNow() + steadyMs;

const now = () => RealDate.now() + wallMs;
const RealDate = Date;
globalThis.Date = new Proxy(RealDate, {
  construct: (_, args, target) => Reflect.construct(RealDate, args.length ? args : [now()], target),
  get: (_, key) => (key === 'now' ? now : RealDate[key]),
});
