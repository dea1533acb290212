import { configFile, type Environment } from '../../lib/config/settings.js';
import { readConfiguration } from '../../server/collectd/config/read.js';
import { runAs } from './borrow.js';
import type { Findings } from './findings.js';

export async function checkCollectd(given: string | undefined, env: Environment, findings: Findings): Promise<void> {
  const file = given ?? configFile('collectd.conf', env);
  findings.restOn(file);
  const { diagnostics, paths } = await readConfiguration(file, (work) => runAs(env, work).result);
  for (const path of paths) findings.restOn(path);
  findings.add(diagnostics);
}
