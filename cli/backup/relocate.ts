// A site that is restored into another folder must not go on using the files of the original.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { contentOf } from '../../lib/config/encoding.js';
import { applyEnvFile } from '../../lib/config/env-file.js';
import { configFile, type Environment, siteFile } from '../../lib/config/settings.js';
import { isInside } from '../../lib/files/paths.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { pathSettings } from '../site/places.js';
import { readScript } from '../site/scripts.js';
import type { Manifest } from './manifest.js';

export type Mover = (path: string) => string;

/** What lay outside the old home goes to outside/ in the new one, under its full path. */
export function moverTo(home: string, { home: oldHome }: Manifest): Mover {
  if (home === oldHome) return (path) => path;
  return (path) => (isInside(path, oldHome) ? join(home, relative(oldHome, path)) : join(home, 'outside', path));
}

/** Changes the paths that are written out in configuration files. Returns the files that changed. */
export function rewriteConfigs({ configs, roots, home }: Manifest, move: Mover): string[] {
  const known = [home, ...roots].map((root) => encodeText(root).replace(/[^\w/]/g, '\\$&'));
  const paths = new RegExp(`(?<=^|[\\s"'=!:])(?:${known.join('|')})(?:/[^\\s"':]*)?(?=$|[\\s"':])`, 'g');
  return configs.map(move).filter((file) => {
    const text = existsSync(file) ? contentOf(readFileSync(file)) : '';
    // Elsewhere a path may be one on a client, as in analysis.cfg.
    const mayChange =
      /^\s*(?:(?:optional\s+)?(?:\w*include|directory|source)|CMD|ENVFILE|LOGFILE|SCRIPT)\s|^\s*(?:export\s+)?(?:\w+\/)?\w+\+?=["/!]/;
    const ofCollectd = /^\s*<?(?:BaseDir|DataDir|Include|TypesDB|AuthFile|SocketFile)\s+"/i;
    const lines = text.split('\n');
    const changed = lines.map((line, index) =>
      mayChange.test(line) || ofCollectd.test(line) || /\\\s*$/.test(lines[index - 1] ?? '')
        ? line.replace(paths, (path) => encodeText(move(decodeText(path))))
        : line,
    );
    if (changed.join('\n') === text) return false;
    writeFileSync(file, changed.join('\n'), 'latin1');
    return true;
  });
}

/** The restored scripts that name the old home, which only a person can judge. */
export function scriptsNamingOldHome({ home, items }: Manifest, move: Mover): string[] {
  const [oldHome, newHome] = [home, move(home)].map(encodeText) as [string, string];
  return items
    .flatMap(({ path, mode, sha256 }) => (sha256 && mode & 0o111 ? move(path) : []))
    .filter((file) => {
      const text = readScript(file)?.toString('latin1') ?? '';
      return text.startsWith('#!') && text.replaceAll(`${newHome}/`, '').includes(`${oldHome}/`);
    });
}

/** Writes down each setting that would still be wrong, such as one that came from the environment. Returns the file, if any was. */
export function pinSettings({ home, settings }: Manifest, move: Mover): string[] {
  const base = { XYMONHOME: move(home) };
  const file = siteFile('xymonserver.cfg', base);
  const changed = Object.entries({ XYMONHOME: home, ...settings }).filter(([name, path]) => {
    const env: Environment = { ...base };
    applyEnvFile(configFile('xymonserver.cfg', base), env);
    if ((pathSettings(env)[name] ?? env[name]) === move(path)) return false;
    const text = contentOf(readFileSync(configFile('xymonserver.cfg', base)));
    const line = encodeText(`${name}="${move(path)}" # Set by bigboard restore`);
    writeFileSync(file, `${text}\n${line}\n`, { encoding: 'latin1', mode: 0o640 });
    return true;
  });
  return changed.length ? [file] : [];
}
