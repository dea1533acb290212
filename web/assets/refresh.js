// Brings a page up to date in place, and says so loudly when it cannot: a stale green page is a monitor's worst fault.
import { Idiomorph } from './idiomorph.js';

const PATIENCE_MS = 10_000;
/** It has to show while nothing can be fetched. */
const ALARM_ICON = `data:image/svg+xml,${encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><rect width="16" height="16" rx="3" fill="#111"/>' +
    '<path d="M4 4l8 8M12 4l-8 8" stroke="#ffd84d" stroke-width="2.5"/></svg>',
)}`;

const alarm = document.querySelector('.alarm');
const icon = document.querySelector('link[rel=icon]');
let shownTag;

export const isAlarmed = () => !alarm.hidden;

export function raiseAlarm(reason) {
  const text = `This page is out of date: ${reason}.`;
  if (alarm.textContent !== text) alarm.textContent = text;
  alarm.hidden = false;
  document.title = 'Out of date - Bigboard';
  icon.href = ALARM_ICON;
  shownTag = undefined;
}

/** What someone has typed, ticked, opened or zoomed stays as it is. */
function isLeftAlone(old, fresh) {
  if (!(old instanceof Element)) return false;
  if (old.dataset?.keep) return old.dataset.keep === fresh.dataset?.keep;
  const isSameField = ['name', 'type', 'value'].every((name) => old.getAttribute(name) === fresh.getAttribute?.(name));
  return (old.matches('input, select, textarea') && isSameField) || old.isEqualNode(fresh);
}

function show(html) {
  const fresh = new DOMParser().parseFromString(html, 'text/html');
  const [main, freshAlarm] = [fresh.querySelector('main'), fresh.querySelector('.alarm')];
  if (!main || !freshAlarm) throw new Error('something else answers in place of the web server');
  const parts = (page) => [...page.querySelectorAll('link[rel=stylesheet], script')].length;
  const mode = ({ body }) => ['wall', 'past'].filter((name) => name in body.dataset).join();
  // Such as a status that has got its first graph, or a wall display that was opened while the daemon was away.
  if (parts(fresh) > parts(document) || (mode(fresh) && mode(fresh) !== mode(document))) return location.reload();
  Idiomorph.morph(document.querySelector('main'), main, {
    restoreFocus: false,
    callbacks: {
      beforeNodeMorphed: (old, twin) => !isLeftAlone(old, twin),
      beforeAttributeUpdated: (name) => name !== 'open',
    },
  });
  document.body.className = fresh.body.className;
  document.title = fresh.title;
  icon.href = fresh.querySelector('link[rel=icon]').getAttribute('href');
  Object.assign(alarm, { textContent: freshAlarm.textContent, hidden: freshAlarm.hidden });
  document.dispatchEvent(new Event('refreshed'));
}

/** Resolves with whether the page is now current. `isWanted` is asked once the answer has come. */
export async function showFreshCopy(url = location.href, isWanted = () => true) {
  try {
    const headers = { 'x-bigboard-refresh': '1', ...(shownTag && { 'if-none-match': shownTag }) };
    const response = await fetch(url, { headers, cache: 'no-store', signal: AbortSignal.timeout(PATIENCE_MS) }).catch(
      () => {
        throw new Error('the web server does not answer');
      },
    );
    const html = await response.text();
    if (!isWanted()) return false;
    if (response.status === 304) return true;
    if (response.status === 401) throw new Error('your login has ended. Load the page again');
    if (response.status >= 500) {
      const reason = new DOMParser().parseFromString(html, 'text/html').querySelector('.card p')?.textContent;
      throw new Error(
        reason?.replace(/^./, (first) => first.toLowerCase()).replace(/\.$/, '') ?? 'the web server does not answer',
      );
    }
    show(html);
    shownTag = response.headers.get('etag') ?? undefined;
    return true;
  } catch (error) {
    raiseAlarm(error.message);
    return false;
  }
}
