import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { packageRoot } from '../lib/process/installation.js';

export const OWN_ASSETS = join(packageRoot, 'web', 'assets');

/** The files of other packages that pages load, by their paths among the assets. */
export function packagedAssets(): Map<string, string> {
  const { resolve } = createRequire(import.meta.url);
  const uPlot = dirname(resolve('uplot'));
  return new Map([
    ['uplot/uPlot.esm.js', join(uPlot, 'uPlot.esm.js')],
    ['uplot/uPlot.min.css', join(uPlot, 'uPlot.min.css')],
    ['idiomorph.js', resolve('idiomorph/dist/idiomorph.esm.js')],
  ]);
}
