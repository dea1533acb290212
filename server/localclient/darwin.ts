import { spaceSections } from './filesystems.js';

export type Run = (program: string, ...args: string[]) => Promise<string>;

export async function darwinSections(run: Run): Promise<Record<string, string>> {
  const [mounted, meminfo, ps, ifstat] = await Promise.all([
    run('/sbin/mount'),
    run('/usr/bin/vm_stat'),
    run('/bin/ps', '-axww', '-o', 'pid,ppid,user,state,%cpu,rss,command'),
    run('/usr/sbin/netstat', '-ibn'),
  ]);
  // What is read-only, other than the system itself, is a disk image, and full by design.
  const mounts = [...mounted.matchAll(/^(\/dev\/\S+) on (.+) \(([^()]*)\)$/gm)]
    .filter(([, , path, flags]) => path === '/' || !flags?.includes('read-only'))
    .map(([, device = '', path = '']) => ({ device, path }));
  return { ...spaceSections(mounts), meminfo, ps, ifstat };
}
