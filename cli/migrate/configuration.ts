// Brings over what people edit: etc/ with its includes, the scripts, and the server's own client.
import { createHash } from 'node:crypto';
import { existsSync, lstatSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isHomeTool, writeHomeTools } from '../../lib/process/home-tools.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { additionsFor } from './additions.js';
import { dataFolders } from './data.js';
import { attempt, type Job } from './job.js';
import { noteLeftovers } from './leftovers.js';
import { linkText } from './new-home.js';
import { withProgress } from './progress.js';
import { repoint, withLastLine } from './repoint.js';
import { filesIn, type Found } from './walk.js';

/** In the server's bin/: its CGIs, its start script, and a ping that needs to be root's. */
const LEFT_BEHIND = /\.cgi$|^cgiwrap$|^(?:xymon|hobbit)(?:\.sh|ping)$/;

const REMOTE = /(?<![\w/.-])(?:\/\S*\/)?(?:ssh|scp|sftp|rsync)\s/;
const LINK = 'link:';

const hashOf = (content: Buffer): string => createHash('sha256').update(content).digest('base64url');

function hashAt(path: string): string | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (stats?.isSymbolicLink()) return LINK + readlinkSync(path);
  return stats && (stats.isFile() ? hashOf(readFileSync(path)) : 'folder');
}

/** Returns whether it was written. */
function follow({ home, ledger, report }: Job, target: string, wanted: string, write: () => void): boolean {
  const name = home.name(target);
  const written = ledger.config.get(name);
  if (wanted === written) return false;
  const present = hashAt(target);
  if (present !== wanted && present !== written) {
    report.look("These have changed in both places. The new home's stays; carry the other change over by hand:", name);
    return false;
  }
  if (present !== wanted) write();
  ledger.config.set(name, wanted);
  report.count(name.startsWith('etc/') ? 'Configuration files' : 'Scripts and programs');
  return true;
}

function put(job: Job, target: string, content: Buffer, mode?: number): boolean {
  return follow(job, target, hashOf(content), () => job.home.write(target, content, mode));
}

function putLink(job: Job, path: string, target: string): void {
  follow(job, path, LINK + linkText(path, target), () => {
    job.home.remove(path);
    job.home.link(path, target);
  });
}

/** Once the data is there. */
export function noteDanglingLinks({ home, ledger, report }: Job): void {
  for (const [name, written] of home.isDryRun ? [] : ledger.config) {
    if (written.startsWith(LINK) && !existsSync(resolve(home.path, name)))
      report.look('These links lead to what has not come over:', `${name} -> ${written.slice(LINK.length)}`);
  }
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

function configurationFiles(job: Job, links: Map<string, string>): Found[] {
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
    .flatMap((path) => filesIn(job, path, isWanted, (link, target) => links.set(link, target)));
  return [...new Map(found.map((file) => [file.target, file])).values()];
}

export function bringConfiguration(job: Job): void {
  const { site, layout, home, report } = job;
  const links = new Map<string, string>();
  const [files, additions] = [configurationFiles(job, links), additionsFor(job)];
  // What could not be read may well be there still.
  if (!report.isIncomplete)
    dropDeleted(job, new Set([...links.keys(), ...[...files, ...additions].map(({ target }) => target)]));
  for (const [path, target] of links) attempt(job, path, () => putLink(job, path, target));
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
      if (!onlyIncludes) noteLeftovers(job, name, content);
      for (const [line, text] of changed) {
        // The rest of a script's line may hold a password in any form.
        const paths = decodeText(text).split(home.path).slice(1);
        const shown = paths.map((rest) => home.path + rest.replace(/[^\w/.+-].*/s, ''));
        report.changedLines.push(`${name}:${line}: ${shown.join(' ')}`);
        if (REMOTE.test(text))
          report.look('These changed lines may mean a path on another machine:', `${name}:${line}`);
      }
      for (const line of added) report.changedLines.push(`${name}, at its end: ${line}`);
    });
  }
  for (const { target, text } of additions) {
    if (put(job, target, Buffer.from(text))) report.facts.push(`${home.name(target)} is added, for the web server.`);
  }
  if (home.isDryRun) return;
  home.makeFolder(join(home.path, 'bin'));
  writeHomeTools(home.path);
  home.giveAll(join(home.path, 'bin'));
}
