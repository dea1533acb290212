// Installs and builds, but only when that is needed. It runs before any package is there.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

process.chdir(join(import.meta.dirname, '..'));

const BUILD_STAMP = 'dist/.built-from';
const COMPILER = 'node_modules/typescript/bin/tsc';
const INSTALL = ['ci', '--include=dev', '--no-audit', '--no-fund'];
const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

function run(title, command, args) {
  console.error(`${title}...`);
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  console.error(`${title} failed${error ? `: ${error.message}` : ''}.`);
  process.exit(1);
}

function isInstalled() {
  return Object.entries(readJson('package-lock.json').packages).every(([folder, { version, optional }]) => {
    const manifest = join(folder, 'package.json');
    return !folder || (existsSync(manifest) ? readJson(manifest).version === version : optional);
  });
}

function sourceFingerprint() {
  const sources = readJson('tsconfig.json')
    .include.filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((file) => /\.(?:ts|hbs)$/.test(file));
  return ['tsconfig.json', 'package-lock.json', 'scripts/bundle.js', ...sources.sort()]
    .map((file) => `${file} ${statSync(file).mtimeMs}\n`)
    .join('');
}

/** The compiler leaves what it has built from sources that are gone, which would then be bundled and packed. */
function removeOrphans() {
  for (const name of readdirSync('dist', { recursive: true })) {
    if (name.endsWith('.js') && !existsSync(name.replace(/js$/, 'ts'))) rmSync(join('dist', name));
  }
}

// As the `prepare` script this is called by npm's own install, and need not start another. The exception is a global
// install from git: there npm leaves its clone without packages, and links to it unless it is told not to.
const { npm_config_global: isGlobal, npm_config_install_links: copiesLinks } = process.env;
if (!process.argv.includes('--prepare')) {
  if (!isInstalled()) run('Installing packages', 'npm', INSTALL);
} else if (isGlobal === 'true' && !existsSync('node_modules')) {
  if (copiesLinks !== 'true') {
    console.error('To install from git, add an option: npm install --global --install-links URL');
    process.exit(1);
  }
  run('Installing the compiler', 'npm', [...INSTALL, '--ignore-scripts', '--global=false', '--prefix=.']);
} else if (!existsSync(COMPILER)) {
  // An install with --omit=dev may go on, but a package without the build would be useless.
  console.error('Nothing is built, since the compiler is not installed; "npm run setup" does both.');
  process.exit(process.env.npm_command === 'pack' ? 1 : 0);
}

const fingerprint = sourceFingerprint();
if (!existsSync(BUILD_STAMP) || readFileSync(BUILD_STAMP, 'utf8') !== fingerprint) {
  // `npm run typecheck` checks the types, which takes longer than the build.
  run('Building', process.execPath, [COMPILER, '--noCheck']);
  removeOrphans();
  (await import('../dist/web/template-code.js')).compileTemplates();
  await import('./bundle.js');
  writeFileSync(BUILD_STAMP, fingerprint);
}
