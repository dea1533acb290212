import type { Bytes } from './bytes.js';

const OTHER_NAMES: Record<string, string> = {
  redhat: 'linux',
  debian: 'linux',
  suse: 'linux',
  mandrake: 'linux',
  redhatas: 'linux',
  redhates: 'linux',
  macosx: 'darwin',
  sunos: 'solaris',
  'hp-ux': 'hpux',
  osf1: 'osf',
  irix64: 'irix',
  unixware: 'sco_sv',
};

/** The one name of an operating system that clients call by several. */
export function systemName(written: Bytes): Bytes {
  const name = written.toLowerCase();
  return Object.hasOwn(OTHER_NAMES, name) ? (OTHER_NAMES[name] ?? name) : name;
}

/** Linux, but with other columns in vmstat. */
export const OLD_LINUXES = ['linux22', 'debian3', 'rhel3'];
