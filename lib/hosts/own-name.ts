import { hostsFile, ownHostNames } from '../config/settings.js';
import { readSource } from '../config/source.js';
import { parseHosts } from './parse.js';

/** This server's name in hosts.cfg, if it has one there. */
export function readOwnHostName(): string | undefined {
  const { hosts } = parseHosts(readSource(hostsFile()));
  return ownHostNames().find((name) => hosts.has(name.toLowerCase()));
}
