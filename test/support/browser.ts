import { chromium, type Page } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { findProgram } from './peers.js';

/** A page in a Chromium of its own, which is closed when the test ends. */
export async function openBrowser(): Promise<Page> {
  const executablePath = findProgram('chromium');
  if (!executablePath) throw new Error('this test needs chromium, which is not installed');
  const browser = await chromium.launch({ executablePath, args: ['--disable-background-networking'] });
  onTestFinished(() => browser.close());
  return browser.newPage();
}
