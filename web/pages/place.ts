import type { HostsConfig, Page } from '../../lib/hosts/model.js';
import type { PageView } from '../frame.js';
import type { PageOptions } from '../model/options.js';
import type { Overview } from '../model/overview.js';
import type { TroubleKind } from '../model/trouble.js';
import { forbidden } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import type { Views } from '../views/overview.js';

/** One overview page, in its set of pages. */
export interface Place {
  readonly config: HostsConfig;
  readonly options: PageOptions;
  readonly subject: Page | TroubleKind;
  /** The URL at which the set starts. */
  readonly root: string;
}

/** A page that has nothing for this viewer does not even show its title. */
export function checkSight({ viewer }: Visit, overview: Overview, subject: Place['subject']): void {
  if (typeof subject === 'string' || !subject.parent || viewer.hasPage(subject)) return;
  if (overview.of(subject).tally.hosts === 0) throw forbidden();
}

export function viewOf(visit: Visit, views: Views, subject: Place['subject']): PageView {
  checkSight(visit, views.overview, subject);
  return typeof subject === 'string' ? views.trouble(subject) : views.page(subject);
}
