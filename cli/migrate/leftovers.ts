// Finds what would still reach the source from the new home, and cannot be mended without a person.
import { dirname } from 'node:path';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { readScript } from '../site/scripts.js';
import type { Job } from './job.js';
import { isShared } from './path-map.js';
import { repoint } from './repoint.js';

const ROOT_VARIABLE = /\$\{?(?:XYMON|BB)SERVERROOT\b|~(?:xymon|hobbit)\b/;
const ROOT_SETTING = /^\s*(?:export\s+)?(?:XYMON|BB)SERVERROOT=/;
const PROGRAM = /(?<=\b(?:CMD|SCRIPT)\s+"?)\/[^\s"]+/g;

/** For a script that runs as it is, since it lies outside the site or among its data. */
export function noteUnchangedScript({ site, layout, report }: Job, path: string): void {
  const content = readScript(site.tree.local(path));
  if (!content) return;
  for (const [line] of repoint(content, { map: layout.map, env: site.env, etc: site.etc, onlyIncludes: false }).changed)
    report.look("These scripts are not changed, and name the source's files:", `${path}:${line}`);
}

/** `content` is what the file holds in the new home. */
export function noteLeftovers(job: Job, name: string, content: Buffer): void {
  if (content.includes(0)) return;
  const { site, layout, home, report } = job;
  const roots = [site.env.XYMONSERVERROOT, site.env.BBSERVERROOT, dirname(site.folder('XYMONHOME'))].flatMap((root) =>
    root?.startsWith('/') && !isShared(root) ? encodeText(root) : [],
  );
  const namesRoot = (line: Bytes): boolean =>
    (line.replaceAll(encodeText(home.path), '').match(/(?<![\w./-])\/[\w./-]+/g) ?? []).some((path) =>
      roots.some((root) => `${path}/`.startsWith(`${root}/`)),
    );
  for (const [index, line] of content.toString('latin1').split('\n').entries()) {
    const code = line.replace(/(?:^|\s)#.*/s, '');
    if (!ROOT_SETTING.test(code) && (ROOT_VARIABLE.test(code) || namesRoot(code)))
      report.look('These lines may still lead into the source:', `${name}:${index + 1}`);
    for (const program of (code.match(PROGRAM) ?? []).map(decodeText))
      if (!layout.map.target(program) && !program.startsWith(home.path)) noteUnchangedScript(job, program);
  }
}
