import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Page } from '../../lib/hosts/model.js';
import { ASSET_FOLDER, pageFile } from '../links.js';
import { ASSETS } from '../render.js';
import type { Views } from './views.js';

const PULSE_FILE = 'pulse.json';
const TROUBLE_PAGES = [
  { file: 'nongreen.html', title: 'Problems', colors: ['red', 'yellow', 'purple'] },
  { file: 'red.html', title: 'Red only', colors: ['red'] },
] as const;

const allPages = (page: Page): Page[] => [page, ...page.subpages.flatMap(allPages)];

/** Writes the pages into their folder, leaving alone those that have not changed. */
export class Publisher {
  private readonly versions = new Map<string, string>();

  constructor(private readonly folder: string) {}

  publishAll(views: Views, alarm?: string): void {
    if (this.versions.size === 0) cpSync(ASSETS, join(this.folder, ASSET_FOLDER), { recursive: true });
    const pages = allPages(views.overview.config.top);
    const current = new Set([...pages.map(pageFile), ...TROUBLE_PAGES.map(({ file }) => file)]);
    // A page that has left hosts.cfg would stay green for ever.
    for (const file of this.lastPublished().filter((each) => !current.has(each) && !each.split('/').includes('..'))) {
      for (const path of [file, join(dirname(file), 'index.html')]) rmSync(join(this.folder, path), { force: true });
      this.versions.delete(file);
    }
    this.publish(views, pages, alarm);
  }

  publish(views: Views, pages: Iterable<Page>, alarm?: string): void {
    for (const page of pages) this.write(pageFile(page), views.page(page, alarm), true);
    for (const { file, title, colors } of TROUBLE_PAGES)
      this.write(file, views.trouble(file, title, colors, alarm), false);
  }

  /** Tells open browsers which pages are new, and how long to go on trusting them without another pulse. */
  pulse(trustSec: number): void {
    const pulse = { trustUntilMs: Date.now() + trustSec * 1000, versions: Object.fromEntries(this.versions) };
    this.replace(PULSE_FILE, JSON.stringify(pulse));
  }

  private lastPublished(): string[] {
    try {
      return Object.keys(
        (JSON.parse(readFileSync(join(this.folder, PULSE_FILE), 'utf8')) as { versions: object }).versions,
      );
    } catch {
      return [];
    }
  }

  private write(file: string, html: string, isIndex: boolean): void {
    const version = createHash('sha1').update(html).digest('base64url').slice(0, 12);
    if (this.versions.get(file) === version) return;
    this.replace(file, html);
    if (isIndex && !this.versions.has(file)) {
      const index = join(this.folder, dirname(file), 'index.html');
      if (basename(file) !== 'index.html') {
        rmSync(index, { force: true });
        symlinkSync(basename(file), index);
      }
    }
    this.versions.set(file, version);
  }

  /** A reader never sees half a page. Pages can be made again, so they are not synced. */
  private replace(file: string, content: string): void {
    const path = join(this.folder, file);
    const draft = join(dirname(path), `.draft-${process.pid}`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, content);
    renameSync(draft, path);
  }
}
