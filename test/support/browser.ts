import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { chromium, type Page } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { findProgram } from './peers.js';

/** A page in a Chromium of its own, which is closed when the test ends. Its context can open more tabs. */
export async function openBrowser(options = {}): Promise<Page> {
  const executablePath = findProgram('chromium');
  if (!executablePath) throw new Error('this test needs chromium, which is not installed');
  const browser = await chromium.launch({ executablePath, args: ['--disable-background-networking'] });
  onTestFinished(() => browser.close());
  return (await browser.newContext(options)).newPage();
}

/** What axe-core finds serious or critical on a page. */
export async function seriousFaults(page: Page) {
  await page.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'));
  const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
  return violations
    .filter(({ impact }) => ['serious', 'critical'].includes(impact))
    .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
}
