import { expect, onTestFinished, test, vi } from 'vitest';
import { readColumnMap } from '../../lib/rrd/column-map.js';
import { readProtocols } from '../../server/net/site.js';
import { scratchFolder } from '../support/site.js';

test("every service that xymonnet tests is graphed, also beside a site's own protocols.cfg", () => {
  vi.stubEnv('XYMONHOME', scratchFolder({ 'etc/protocols.cfg': '[till | kiosk] # see [shop]\nport 7001\n' }));
  onTestFinished(() => vi.unstubAllEnvs());
  const [names, graphs] = [[...readProtocols().services.keys()], readColumnMap({})];
  expect(names).toEqual(expect.arrayContaining(['ssh', 'till', 'kiosk']));
  expect(names.filter((name) => !graphs.has(name))).toEqual([]);
});
