export interface ServerRole {
  /** The process that the server is there for, with its owner and port. */
  readonly command: string;
  readonly user: string;
  readonly port: number;
  readonly dataMount: string;
  readonly dataGb: number;
  readonly memoryGb: number;
  /** On a busy afternoon. */
  readonly load: number;
  /** It has a software RAID, and a backup every night. */
  readonly keepsData?: true;
}

type Row = [
  command: string,
  user: string,
  port: number,
  dataMount: string,
  dataGb: number,
  memoryGb: number,
  load: number,
];
const role = (...[command, user, port, dataMount, dataGb, memoryGb, load]: Row): ServerRole => ({
  command,
  user,
  port,
  dataMount,
  dataGb,
  memoryGb,
  load,
});

/** By CLASS. The other classes are devices, which have no client. */
export const SERVER_ROLES: ReadonlyMap<string, ServerRole> = new Map([
  ['web', role('nginx: worker process', 'www-data', 443, '/srv', 120, 8, 1.6)],
  ['app', role('/usr/bin/java -jar /opt/app/service.jar', 'app', 443, '/opt', 80, 16, 2.2)],
  ['cache', role('/usr/bin/redis-server', 'redis', 6379, '/var', 40, 32, 0.8)],
  ['mail', role('/usr/lib/postfix/sbin/smtpd', 'postfix', 25, '/var', 200, 8, 0.9)],
  ['dns', role('/usr/sbin/named -f', 'bind', 53, '/var', 20, 4, 0.4)],
  ['build', role('/opt/ci/runner --jobs 4', 'ci', 8093, '/build', 500, 32, 2.8)],
  ['db', { ...role('/usr/lib/postgresql/16/bin/postgres', 'postgres', 5432, '/data', 900, 64, 2.6), keepsData: true }],
  ['files', { ...role('/usr/sbin/smbd --foreground', 'root', 445, '/export', 3600, 16, 1.1), keepsData: true }],
]);
