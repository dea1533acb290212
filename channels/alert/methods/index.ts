import { createHash } from 'node:crypto';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Destination } from '../message.js';
import { alertmanager } from './alertmanager.js';
import { mail } from './mail.js';
import type { Method } from './method.js';
import { ntfy } from './ntfy.js';
import { pagerduty } from './pagerduty.js';
import { script } from './script.js';
import { mattermost, slack } from './slack.js';
import { teams } from './teams.js';
import { webhook } from './webhook.js';

export const METHODS: ReadonlyMap<string, Method> = new Map(
  [mail, script, webhook, slack, mattermost, teams, ntfy, pagerduty, alertmanager].map((method) => [
    method.keyword,
    method,
  ]),
);

export const isSecret = ({ method }: Destination): boolean => ['url', 'key'].includes(METHODS.get(method)?.takes ?? '');

/** How logs and pages name it. URLs and keys are passwords, so they show only as a server and a few digits of a hash. */
export function nameOf(destination: Destination): Bytes {
  const { method, address } = destination;
  if (!isSecret(destination)) return address;
  const hash = createHash('sha256').update(address, 'latin1').digest('hex').slice(0, 4);
  return `${method.toLowerCase()}:${URL.parse(address)?.host ?? 'key'}/${hash}`;
}
