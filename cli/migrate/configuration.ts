// Brings over what people edit: etc/ with its includes, the scripts, and the server's own client.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { isHomeTool, writeHomeTools } from '../../lib/process/home-tools.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { additionsFor } from './additions.js';
import { dataFolders } from './data.js';
import { attempt, type Job } from './job.js';
import { withProgress } from './progress.js';
import { repoint, withLastLine } from './repoint.js';
import { filesIn, type Found } from './walk.js';

/** In the server's bin/: its CGIs, its start script, and a ping that needs to be root's. */
const LEFT_BEHIND = /\.cgi$|^cgiwrap$|^(?:xymon|hobbit)(?:\.sh|ping)$/;

const hashOf = (content: Buffer): string => createHash('sha256').update(content).digest('base64url');
const hashAt = (path: string): string | undefined => (existsSync(path) ? hashOf(readFileSync(path)) : undefined);

/** Returns whether it was written. */
function put({ home, ledger, report }: Job, target: string, content: Buffer, mode?: number): boolean {
  const name = home.name(target);
  const [wanted, written] = [hashOf(content), ledger.config.get(name)];
  if (wanted === written) return false;
  const present = hashAt(target);
  if (present !== wanted && present !== written) {
    report.look("These have changed in both places. The new home's stays; carry the other change over by hand:", name);
    return false;
  }
  if (present !== wanted) home.write(target, content, mode);
  ledger.config.set(name, wanted);
  report.count(name.startsWith('etc/') ? 'Configuration files' : 'Scripts and programs');
  return true;
}

/** A file that is gone from hosts.d must not live on. */
function dropDeleted({ home, ledger, report }: Job, wanted: ReadonlySet<string>): void {
  for (const [name, written] of ledger.config) {
    const target = resolve(home.path, name);
    if (wanted.has(target)) continue;
    ledger.config.delete(name);
    if (hashAt(target) === written) {
      home.remove(target);
      report.facts.push(`${name} is removed, since the source no longer has it.`);
    } else if (existsSync(target))
      report.look('These are gone from the source, but stay since they were edited here:', name);
  }
}

function configurationFiles(job: Job): Found[] {
  const { site, layout } = job;
  const { tree } = site;
  const xymonHome = site.folder('XYMONHOME');
  const [data, bin] = [dataFolders(job), tree.real(join(xymonHome, 'bin'))];
  const isOurs = (real: string): boolean => {
    if (!isHomeTool(basename(real))) return false;
    // A script of that name is the site's own.
    return !tree.stat(real) || readFileSync(tree.local(real)).toString('latin1', 0, 2) !== '#!';
  };
  const isWanted = (real: string, name: string): boolean =>
    !data.has(real) && !(dirname(real) === bin && (LEFT_BEHIND.test(name) || attempt(job, real, () => isOurs(real))));
  const found = [site.etc, xymonHome, layout.clientHome ?? [], ...layout.included]
    .flat()
    .flatMap((path) => filesIn(job, path, isWanted));
  return [...new Map(found.map((file) => [file.target, file])).values()];
}

export function bringConfiguration(job: Job): void {
  const { site, layout, home, report } = job;
  const [files, additions] = [configurationFiles(job), additionsFor(job)];
  for (const { real, local, target } of withProgress('Configuration', files)) {
    attempt(job, local, () => {
      const onlyIncludes = layout.aboutClients.has(real);
      const { content, changed } = repoint(readFileSync(local), {
        map: layout.map,
        env: site.env,
        etc: site.tree.real(site.etc),
        onlyIncludes,
      });
      const added = additions.filter(({ includedBy }) => includedBy === real).map((each) => `include ${each.target}`);
      const whole = added.reduce(withLastLine, content);
      if (!put(job, target, whole, statSync(local).mode)) return;
      const name = home.name(target);
      for (const [line, text] of changed)
        report.changedLines.push(`${name}:${line}: ${withoutPasswords(decodeText(text))}`);
      for (const line of added) report.changedLines.push(`${name}, at its end: ${line}`);
    });
  }
  for (const { target, text } of additions) {
    if (put(job, target, Buffer.from(text))) report.facts.push(`${home.name(target)} is added, for the web server.`);
  }
  // What could not be read may well be there still.
  if (!report.isIncomplete) dropDeleted(job, new Set([...files, ...additions].map(({ target }) => target)));
  if (home.isDryRun) return;
  home.makeFolder(join(home.path, 'bin'));
  writeHomeTools(home.path);
  home.giveAll(join(home.path, 'bin'));
}
