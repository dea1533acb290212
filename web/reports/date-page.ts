// datepage.sh: the way to the report of one day, week or month.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import { strftime } from '../../lib/time/strftime.js';
import { localSeconds, type Query } from '../http/query.js';
import { invalid } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { cgiUrl, pageFile, pageUrl, webRoot } from '../links.js';
import { dayText, daysBetween, mondayOf, type Period, upToNow, wholeDay } from './period.js';
import { askedPage, reportUrl } from './report.js';

const FIELDS = { day: ['year', 'month', 'day'], week: ['year', 'week'], month: ['year', 'month'] } as const;
type Type = keyof typeof FIELDS;
const TYPES = Object.keys(FIELDS) as Type[];
const MOST = { year: 2200, month: 12, week: 53, day: 31 };

/** The ISO week in which 4 January falls is the first. */
function weekOf(year: number, week: number): Period {
  const monday = mondayOf([year, 0, 4]) + 7 * (week - 1);
  return daysBetween([year, 0, monday], [year, 0, monday + 7]);
}

/** A week belongs to the year of its Thursday. */
function weekAt(timeSec: number): { year: number; week: number } {
  const date = new Date(timeSec * 1000);
  const [month, day] = [date.getMonth(), date.getDate()];
  const thursday = new Date(date.getFullYear(), month, mondayOf([date.getFullYear(), month, day]) + 3);
  const year = thursday.getFullYear();
  return { year, week: Math.ceil((thursday.getTime() / 1000 - weekOf(year, 1).fromSec) / (7 * DAY_SEC)) };
}

export function datedReport(type: Type, query: Query): { period: Period; folder: string } {
  const refusal = invalid(`${FIELDS[type].join(', ')} do not give a ${type} of the calendar.`);
  const [month, day] = type === 'week' ? ['1', '1'] : [query.get('month'), type === 'day' ? query.get('day') : '1'];
  const startSec = localSeconds([query.get('year'), month, day]);
  if (startSec === undefined) throw refusal;
  if (type === 'day') return { period: wholeDay(startSec), folder: strftime('daily/%Y/%m/%d', startSec) };
  const start = new Date(startSec * 1000);
  const year = start.getFullYear();
  if (type === 'month') {
    const period = daysBetween([year, start.getMonth(), 1], [year, start.getMonth() + 1, 1]);
    return { period, folder: strftime('monthly/%Y/%m', startSec) };
  }
  const week = query.number('week') ?? 0;
  const period = weekOf(year, week);
  if (weekAt(period.fromSec).week !== week) throw refusal;
  return { period, folder: `weekly/${year}/${String(week).padStart(2, '0')}` };
}

export function datePage(visit: Visit): Answer {
  const { services, viewer, query, nowSec } = visit;
  const written = query.get('type')?.toLowerCase() || (query.get('week') ? 'week' : query.get('day') ? 'day' : 'month');
  const type = TYPES.find((each) => each === written);
  if (!type) throw invalid('type takes day, week or month.');
  const page = askedPage(visit, services.hosts());
  if (FIELDS[type].some((name) => query.get(name))) {
    const { period, folder } = datedReport(type, query);
    upToNow(period, nowSec);
    // The files tell of every host.
    const isReady = viewer.seesAll && existsSync(join(setting('XYMONWWWDIR'), 'periodic', folder, pageFile(page)));
    return { redirect: isReady ? pageUrl(page, `${webRoot()}/periodic/${folder}`) : reportUrl(period, page) };
  }
  const lastSec = {
    day: wholeDay(nowSec).fromSec - 1,
    week: nowSec - 7 * DAY_SEC,
    month: nowSec - new Date(nowSec * 1000).getDate() * DAY_SEC,
  }[type];
  const [year, month, day] = dayText(lastSec).split('-').map(Number);
  const last = { year, month, day, week: 0, ...(type === 'week' && weekAt(lastSec)) };
  const suburl = query.get('suburl');
  return {
    template: 'date-page',
    title: 'Availability by date',
    ...{ type, suburl },
    tabs: TYPES.map((each) => ({
      label: `A ${each}`,
      url: cgiUrl('datepage.sh', { type: each, suburl }),
      isCurrent: each === type,
    })),
    fields: FIELDS[type].map((name) => ({ name, value: last[name], most: MOST[name] })),
  };
}
