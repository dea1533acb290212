// When to bring a page up to date.
import { isAlarmed, raiseAlarm, showFreshCopy } from './refresh.js';
import { listen, SILENCE_MS } from './stream.js';

const PULSE_MS = 1000;
const LEAST_GAP_MS = 250;
/** Ages and reasons move on with no event. */
const LONGEST_GAP_MS = 15_000;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function subscribe(url, user, tell) {
  if (!globalThis.SharedWorker) return listen(url, tell);
  // Someone else's stream may be allowed to tell more, or less.
  const name = JSON.stringify({ url, user });
  const channel = new BroadcastChannel(name);
  channel.addEventListener('message', ({ data }) => tell(data));
  const worker = new SharedWorker(new URL('stream.js', import.meta.url), { name, type: 'module' });
  worker.addEventListener('error', () => listen(url, tell), { once: true });
}

/** For a page of the web server. With `host` or `page`, only their changes matter. */
export function followEvents({ events, user, host, page, version }) {
  let [known, isLinked, isWanted, isBusy] = [Number(version), true, false, false];
  let [heardMs, shownMs] = [Date.now(), Date.now()];

  async function refresh() {
    isWanted = true;
    if (isBusy) return;
    for (isBusy = true; isWanted;) {
      isWanted = false;
      const startMs = (shownMs = Date.now());
      await showFreshCopy(location.href, () => isLinked);
      // A page that takes long to draw is drawn less often. Timers of a hidden tab can take a minute.
      if (!document.hidden) await sleep(Math.max(LEAST_GAP_MS, Date.now() - startMs));
    }
    isBusy = false;
  }

  function lose(reason) {
    isLinked = false;
    raiseAlarm(reason);
  }

  const isMine = ({ name, pages }) =>
    host ? name.toLowerCase() === host.toLowerCase() : !page || pages.some((path) => `${path}/`.startsWith(`${page}/`));

  subscribe(events, user, ({ name, data }) => {
    heardMs = Date.now();
    if (name === 'lost') {
      lose('the web server does not answer, or your login has ended');
      return;
    }
    if (data.fault) return lose(data.fault);
    const hasMissedSome = data.version !== known + (name === 'change' ? 1 : 0);
    const isRelevant = name === 'change' && (data.hosts?.some(isMine) ?? true);
    const isOld = Date.now() - shownMs > LONGEST_GAP_MS && getSelection().isCollapsed;
    [known, isLinked] = [data.version, true];
    if (hasMissedSome || isRelevant || isOld || isAlarmed()) void refresh();
  });
  // The worker may die too, and a computer may have slept.
  setInterval(() => Date.now() - heardMs > SILENCE_MS + 2000 && lose('the web server does not answer'), 1000);
  addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
}

/** For a generated file, which any web server may be serving. */
export async function followPulse({ pulse, file }) {
  for (let shown; ;) {
    await sleep(PULSE_MS);
    try {
      const response = await fetch(pulse, { cache: 'no-store', signal: AbortSignal.timeout(SILENCE_MS) });
      const { trustUntilMs, versions } = await response.json();
      // By the server's clock, since this one may be wrong.
      if (Date.parse(response.headers.get('date')) > trustUntilMs) raiseAlarm('the page generator has stopped');
      else if (versions[file] === undefined) raiseAlarm('it is no longer generated');
      else if ((versions[file] !== shown || isAlarmed()) && (await showFreshCopy())) shown = versions[file];
    } catch {
      raiseAlarm('the web server does not answer');
    }
  }
}
