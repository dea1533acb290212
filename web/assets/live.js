// Keeps the page current, and says so loudly when it cannot: a stale green page is a monitor's worst fault.

const PULSE_MS = 1000;
const STATUS_PAGE_MS = 5000;
let shownVersion;

const get = (url) => fetch(url, { cache: 'no-store', signal: AbortSignal.timeout(5000) });

/** Charts hold a zoom and follow the pointer, so they stay in place while what is above them changes. */
function replaceBody(fresh) {
  const [kept, twin] = [document, fresh].map((page) => page.querySelector('[data-keep]'));
  if (!kept || kept.dataset.keep !== twin?.dataset.keep) {
    if (fresh.body.outerHTML !== document.body.outerHTML) document.body = fresh.body;
    return;
  }
  document.body.className = fresh.body.className;
  document.querySelector('#alarm').replaceWith(fresh.querySelector('#alarm'));
  const [old, current] = [kept, twin].map((part) => [...part.parentNode.children].filter((each) => each !== part));
  kept.before(...current);
  for (const part of old) part.remove();
}

async function showFreshCopy() {
  const fresh = new DOMParser().parseFromString(await (await get(location.href)).text(), 'text/html');
  if (!fresh.querySelector('#alarm')) throw new Error('not one of our pages');
  const scrolled = document.querySelector('.scroll, pre')?.scrollLeft ?? 0;
  document.title = fresh.title;
  document.querySelector('link[rel=icon]').href = fresh.querySelector('link[rel=icon]').getAttribute('href');
  replaceBody(fresh);
  document.querySelector('.scroll, pre')?.scrollTo(scrolled, 0);
}

function raiseAlarm(reason) {
  Object.assign(document.querySelector('#alarm'), {
    textContent: `This page is out of date: ${reason}`,
    hidden: false,
  });
  document.title = 'Out of date - Bigboard';
  shownVersion = undefined;
}

async function followPulse({ pulse, file }) {
  const response = await get(pulse);
  const { trustUntilMs, versions } = await response.json();
  // By the server's clock, since this one may be wrong.
  if (Date.parse(response.headers.get('date')) > trustUntilMs) return raiseAlarm('the page generator has stopped.');
  if (versions[file] === shownVersion && shownVersion) return;
  await showFreshCopy();
  shownVersion = versions[file];
}

for (;;) {
  const { dataset } = document.body;
  await new Promise((resolve) => setTimeout(resolve, dataset.pulse ? PULSE_MS : STATUS_PAGE_MS));
  try {
    if (dataset.pulse) await followPulse(dataset);
    else if (getSelection().isCollapsed) await showFreshCopy();
  } catch {
    raiseAlarm('the web server does not answer.');
  }
}
