import { expect, test } from 'vitest';
import { ROUTES } from '../../web/http/routes.js';
import { openBrowser, seriousFaults } from '../support/browser.js';
import { describeWithPeers } from '../support/peers.js';
import { Site, until } from '../support/site.js';

const DISK = 'HOST=db2.example.com&SERVICE=disk';
const nowSec = Math.floor(Date.now() / 1000);
/** What a page needs to show something. Every other route is opened bare. */
const QUERIES = {
  '*': ['', '?wall', `?at=${nowSec - 86_400}`, 'network/', 'nongreen.html'],
  'svcstatus.sh': [
    DISK,
    'HOSTSVC=orderdb2.example.com.backup',
    'HOSTSVC=db1.example.com.info',
    'HOSTSVC=db1.example.com.trends',
  ],
  'findhost.sh': ['host=db'],
  'showgraph.sh': ['host=db1.example.com&service=la&action=menu'],
  'history.sh': ['HISTFILE=db2.example.com.disk'],
  'historylog.sh': [`${DISK}&at=${nowSec}`],
  'report.sh': ['', 'period=yesterday'],
  'reportlog.sh': [`${DISK}&ST=${nowSec - 86_400}&END=${nowSec}`],
  'confreport.sh': ['hostpattern=^db'],
  'hostgraphs.sh': ['', 'hostname=db1.example.com&hostname=db2.example.com&testname=la&DoReport=1'],
  'columndoc.sh': ['disk'],
  // These are no pages, only lead to one, or need a file that the demo lacks.
  ...Object.fromEntries(
    [
      'appfeed.sh',
      'appfeed-critical.sh',
      'csvinfo.sh',
      'snapshot.sh',
      'nongreen.sh',
      'acknowledge.sh',
      'ackinfo.sh',
      'login',
    ].map((name) => [name, []]),
  ),
};
const PREFIXES = { XYMONWEB: '/xymon/', CGIBINURL: '/xymon-cgi/', SECURECGIBINURL: '/xymon-seccgi/' };
const PATHS = ROUTES.filter(({ get }) => get).flatMap(({ under, names: [name] }) =>
  (QUERIES[name] ?? ['']).map((query) => PREFIXES[under] + (name === '*' ? query : `${name}?${query}`)),
);

const SCREENS = [
  { width: 360, colorScheme: 'dark' },
  { width: 1280, colorScheme: 'light' },
];
const DRAWN = 'new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)))';

describeWithPeers(['chromium'], 'every page of the demo', () => {
  test(
    'fits, loads only from its site, and passes axe-core: on a dark phone and a light desktop',
    { timeout: 600_000 },
    async () => {
      const demo = (await Site.create()).spawn('demo', '--listen=127.0.0.1:0');
      const [, baseURL] = await until(() => /Open (\S+)/.exec(demo.out), 60_000);
      const page = await openBrowser({ baseURL });
      const faults = [];
      const note = (fault) => faults.push(`${page.url()} at ${page.viewportSize().width} pixels: ${fault}`);
      page.on('pageerror', note).on('console', (message) => message.type() === 'error' && note(message.text()));
      page.on('request', (request) => request.url().startsWith(baseURL) || note(request.url()));
      const useScreen = async ({ width, colorScheme }) => {
        await page.setViewportSize({ width, height: 800 });
        await page.emulateMedia({ colorScheme });
        await page.evaluate(DRAWN);
      };
      const look = async () => {
        if (await page.evaluate('document.documentElement.scrollWidth > innerWidth')) note('scrolls sideways');
        (await seriousFaults(page)).forEach(note);
      };
      // A page is loaded once, on the screen that the one before it ended on.
      const check = async (path) => {
        await page.goto(path);
        if (!(await page.textContent('.banner')).includes('Demo')) note('is not marked as a demo');
        // A sheet that is shut is not looked at.
        if (await page.locator('#_disable').count()) await page.click('#_disable summary');
        await look();
        await useScreen(SCREENS.reverse()[0]);
        await look();
      };
      await useScreen(SCREENS[0]);
      await check('/xymon-cgi/login');
      await page.request.post('/xymon-cgi/login', { form: { name: 'demo', password: 'demo' } });
      for (const path of PATHS) await check(path);
      expect(faults).toEqual([]);
    },
  );
});
