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
const ARGS = ['--disable-background-networking', `--disable-features=${DISABLED_FEATURES.join()}`];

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

/** What axe-core finds serious or critical on a page. */
export async function seriousFaults(page: Page) {
  await page.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'));
  const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
  return violations
    .filter(({ impact }) => ['serious', 'critical'].includes(impact))
    .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
}
