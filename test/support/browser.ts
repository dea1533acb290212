import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, onTestFinished } from 'vitest';
import { findProgram } from './peers.js';

/** Chromium takes one such list, so this repeats what is needed of Playwright's. */
const DISABLED_FEATURES = [
  // Two hidden pages that every window would load.
  'WebUIOmniboxPopup WebUIOmniboxAimPopup WebUIOmniboxFullPopup',
  // These would use the network.
  'MediaRouter OptimizationHints NetworkTimeServiceQuerying AimEnabled PreconnectToSearch LensOverlay',
  // These would get in Playwright's way.
  'HttpsUpgrades HttpsFirstBalancedModeAutoEnable PaintHolding ThirdPartyStoragePartitioning DestroyProfileOnBrowserClose',
  'AvoidUnnecessaryBeforeUnloadCheckSync AvoidCorsURLLoaderRestartOnRedirect SuppressFullscreenFromUnfocusedView',
].flatMap((names) => names.split(' '));
/** Without a graphics card, Chromium would imitate one, at great cost. */
const NO_GPU = ['--disable-gpu', '--disable-software-rasterizer'];
const ARGS = [...NO_GPU, '--disable-background-networking', `--disable-features=${DISABLED_FEATURES.join()}`];

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** A page with cookies, cache and connections of its own, closed when the test ends. Its context can open more tabs. */
export async function openBrowser(options = {}): Promise<Page> {
  const executablePath = findProgram('chromium');
  if (!executablePath) throw new Error('this test needs chromium, which is not installed');
  browser ??= chromium.launch({ executablePath, args: ARGS });
  const context = await (await browser).newContext(options);
  onTestFinished(() => context.close());
  return context.newPage();
}

const AXE = createRequire(import.meta.url).resolve('axe-core/axe.min.js');
/** Runs in the page. A rule has one impact, so the milder ones need not run. */
const RUN_AXE = `axe.run({
  runOnly: axe._audit.rules
    .filter(({ enabled, tags }) => enabled && !axe._audit.tagExclude.some((tag) => tags.includes(tag)))
    .flatMap(({ id, impact }) => (['minor', 'moderate'].includes(impact) ? [] : id)),
  resultTypes: ['violations'],
}).then(({ violations }) => violations.map(({ id, nodes }) => id + ': ' + nodes[0].html))`;

/** What axe-core finds serious or critical on a page. */
export async function seriousFaults(page: Page) {
  if (!(await page.evaluate('!!window.axe'))) await page.evaluate(readFileSync(AXE, 'utf8'));
  return page.evaluate(RUN_AXE);
}
