// A daemon that uses NATS tells the other programs of its home, through a file, whether it is in charge.
import { closeSync, constants, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type Environment, setting } from '../config/settings.js';

/** `joining`: it has yet to learn whether another leads. `alone`: NATS is away, so it acts as if none did. */
const ROLES = ['joining', 'leader', 'standby', 'alone'] as const;
export type Role = (typeof ROLES)[number];

const RECORD_BYTES = 32;

const roleFile = (env?: Environment): string => join(setting('XYMONTMP', env), 'xymond.role');

/**
 * After `untilMs` the daemon counts as gone, and another as in charge. It is 0 if there is no other. The file is
 * written in place, which still works on a full disk.
 */
export function writeRole(role: Role, untilMs: number): void {
  const descriptor = openSync(roleFile(), constants.O_WRONLY | constants.O_CREAT, 0o644);
  try {
    writeSync(descriptor, `${`${role} ${Math.round(untilMs)}`.padEnd(RECORD_BYTES - 1)}\n`, 0);
  } finally {
    closeSync(descriptor);
  }
}

export const removeRole = (): void => rmSync(roleFile(), { force: true });

/** Nothing, in a home that has no daemon or uses no NATS. A daemon that is gone has left it to the standby. */
export function readRole(env?: Environment): Role | undefined {
  try {
    const [word, untilMs] = readFileSync(roleFile(env), 'latin1').split(/\s+/);
    const role = ROLES.find((each) => each === word);
    return role && Number(untilMs) > 0 && Number(untilMs) < Date.now() ? 'standby' : role;
  } catch {
    return undefined;
  }
}

/** Whether this home should do what a site must do only once, such as to send alerts. */
export function isInCharge(env?: Environment): boolean {
  const role = readRole(env);
  return role !== 'standby' && role !== 'joining';
}
