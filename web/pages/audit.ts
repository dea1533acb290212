import type { PageView } from '../frame.js';
import type { Visit } from '../http/route.js';
import { logPager } from '../views/paging.js';
import { localTime } from '../words.js';

const PAGE_SIZE = 200;

export function auditPage({ services, query, url }: Visit): PageView {
  const [text = '', before] = [query.get('q'), query.number('before')];
  const found = services.store.deeds(text, before ?? Number.MAX_SAFE_INTEGER, PAGE_SIZE + 1);
  return {
    template: 'audit',
    title: 'Who did what',
    text,
    deeds: found.slice(0, PAGE_SIZE).map((deed) => ({ ...deed, time: localTime(deed.timeSec) })),
    pager: logPager(url, before === undefined, found.length > PAGE_SIZE ? found[PAGE_SIZE - 1]?.id : undefined),
  };
}
