import { openEvents } from '../../lib/events/schema.js';
import { Timeline } from '../../lib/events/timeline.js';
import { pastStatusUrl } from '../links.js';
import { Layout } from '../model/layout.js';
import { Overview } from '../model/overview.js';
import { PastBoards } from '../model/past-boards.js';
import { PRESENT_LINKS } from '../views/overview.js';
import { localTime } from '../words.js';
import { Edition, type GeneratorOptions } from './edition.js';
import { Publisher } from './publisher.js';

/** Writes the pages as they were at a time. */
export async function generateSnapshot(folder: string, options: GeneratorOptions, timeSec: number): Promise<void> {
  const database = openEvents();
  const board = await new PastBoards(new Timeline(database)).at(timeSec * 1000, options);
  database.close();
  const config = new Layout().current(options.pageset);
  const listed = new Map([...board].filter(([key]) => config.hosts.has(key)));
  const overview = new Overview(config, listed, options, timeSec);
  new Edition(overview, options, new Publisher(folder), {
    links: { ...PRESENT_LINKS, cellUrl: (host, column) => pastStatusUrl(host, column, timeSec * 1000) },
    notice: `As it was at ${localTime(timeSec)}`,
  }).publish([]);
}
