import type { Diagnostic } from '../../lib/config/diagnostics.js';
import { configFile, type Environment, hostsFile, siteEtc } from '../../lib/config/settings.js';
import { realPath } from '../../lib/files/paths.js';
import { readOwnHostName } from '../../lib/hosts/own-name.js';
import { type NetOptions, readNetOptions } from '../../server/net/options.js';
import { homeFolder } from '../home.js';
import { runAs } from './borrow.js';
import type { HostsUse } from './command.js';
import { checkOptionalFiles } from './files.js';
import { Findings } from './findings.js';
import { checkHosts } from './hosts.js';
import { checkEnvFile } from './settings.js';
import { checkTasks } from './tasks.js';

function netOptionsOf({ env, netFlags = {} }: HostsUse): NetOptions {
  try {
    return runAs(env, () => readNetOptions(netFlags)).result;
  } catch {
    // The option or setting has a finding of its own.
    return runAs({}, () => readNetOptions({})).result;
  }
}

/** A large hosts.cfg takes seconds, so a use that adds nothing to another is passed over. */
function checkHostsFiles(uses: readonly HostsUse[], findings: Findings): void {
  const isSpecial = ({ netFlags, pageSet }: HostsUse): boolean => (netFlags ?? pageSet) !== undefined;
  const done = new Set<string>();
  for (const use of [...uses.filter(isSpecial), ...uses]) {
    const options = netOptionsOf(use);
    const file = realPath(use.file);
    const key = isSpecial(use) ? [file, use.pageSet, options.pingColumn, options.readsProxies].join('\0') : file;
    if (!done.has(key)) runAs(use.env, () => checkHosts(use.file, options, findings, use.pageSet));
    done.add(key).add(file);
  }
}

async function inspect(env: Environment): Promise<Findings> {
  const findings = new Findings();
  const etc = siteEtc(env);
  // A file that is added there takes the place of a shipped one.
  findings.restOn(etc);
  const homeLine = checkEnvFile(configFile('xymonserver.cfg', env), env, findings).get('XYMONHOME');
  if (homeLine && realPath(siteEtc(env)) !== realPath(etc)) {
    findings.note(
      homeLine,
      `XYMONHOME leads to ${siteEtc(env)}, so the files there count, and not those of ${etc}`,
      'warning',
    );
  }
  const uses = await checkTasks(env, findings);
  runAs(env, () => checkOptionalFiles(findings));
  checkHostsFiles([...uses, { file: runAs(env, hostsFile).result, env }], findings);
  return findings;
}

/**
 * The problems of a home's configuration, by file and line, as `bigboard start` would meet them if it had the
 * environment `inherited`. It sends, runs and writes nothing, and leaves this process's settings as they were.
 */
export async function checkHome(home: string | undefined, inherited: Environment = process.env): Promise<Diagnostic[]> {
  return (await inspect({ ...inherited, ...(home !== undefined && { XYMONHOME: homeFolder(home) }) })).sorted();
}

/** For the column: also the server's name in hosts.cfg, and the files whose change calls for a new check. */
export async function checkOwnHome(): Promise<{ findings: Findings; server: string | undefined }> {
  const findings = await inspect({ ...process.env });
  return { findings, server: readOwnHostName() };
}
