// The record of who did what.
import type { Visit } from '../http/route.js';

export type Actor = Pick<Visit, 'services' | 'viewer' | 'address' | 'nowSec'>;

export function recordDeeds(
  { services, viewer, address, nowSec }: Actor,
  action: string,
  subjects: readonly string[],
  detail = '',
): void {
  const user = `${viewer.name ?? ''}${viewer.proof === 'token' ? ' (token)' : ''}`;
  services.store.record(subjects.map((subject) => ({ timeSec: nowSec, user, address, action, subject, detail })));
}
