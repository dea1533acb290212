import { UserError } from '../../lib/process/errors.js';
import type { Account } from './account.js';

export interface Service {
  readonly command: readonly string[];
  readonly manual: string;
  readonly home: string;
  readonly account: Account;
  readonly writable: readonly string[];
  readonly sharesTmp: boolean;
  readonly hasLowPort: boolean;
  /** It runs programs that are setuid or setgid, as the `mail` command does. */
  readonly allowsSetuid: boolean;
}

function escaped(text: string): string {
  if (/\p{Cc}/u.test(text)) throw new UserError(`systemd cannot take the path ${JSON.stringify(text)}`);
  return text.replaceAll('%', '%%');
}

const quoted = (word: string): string =>
  /^[\w./=+-]+$/.test(word) ? word : `"${escaped(word).replace(/["\\]/g, '\\$&')}"`;

const LOOSE = `# The "mail" command needs setuid or setgid helpers, and their spool, so this unit allows them.
# Set BIGBOARD_SMTP_URL and print the unit again to get a much tighter one.
ReadWritePaths=-/var/spool -/var/mail -/var/log/exim4`;

const tight = (
  capabilities: string,
): string => `# From here on, each line stops setuid and setgid programs: sudo in an extension, and the "mail"
# command of Postfix or Exim. Set BIGBOARD_SMTP_URL, or print the unit again with --allow-setuid.
CapabilityBoundingSet=${capabilities}
NoNewPrivileges=yes
PrivateDevices=yes
ProtectClock=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
LockPersonality=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM`;

export function systemdUnit(service: Service): string {
  const { command, home, account, writable, sharesTmp } = service;
  const capabilities = `CAP_NET_RAW${service.hasLowPort ? ' CAP_NET_BIND_SERVICE' : ''}`;
  const paths = [...writable, ...(sharesTmp ? ['/tmp'] : [])];
  return `# Printed by "bigboard systemd". Make your own changes with "systemctl edit bigboard".
[Unit]
Description=Bigboard monitoring server
Documentation=${escaped(service.manual)}
Wants=network-online.target
After=network-online.target
RequiresMountsFor=${writable.map(quoted).join(' ')}

[Service]
Type=exec
User=${account.name}
Group=${account.group}
WorkingDirectory=${escaped(home)}
ExecStart=${command.map((word) => quoted(word).replaceAll('$', '$$$$')).join(' ')}
ExecReload=/bin/sh -c 'kill -HUP $MAINPID'
SyslogIdentifier=bigboard
Restart=on-failure
RestartSec=5
# The launcher stops its tasks in order, so that each can save its work, and restarts one that is killed.
KillMode=mixed
OOMPolicy=continue
TimeoutStopSec=90
LimitNOFILE=65536
UMask=0027

# An extension that writes elsewhere needs a ReadWritePaths line of its own.
ProtectSystem=strict
ProtectHome=read-only
${paths.map((path) => `ReadWritePaths=${quoted(path === home ? path : `-${path}`)}`).join('\n')}
${sharesTmp ? '# No PrivateTmp, since this site has files or sockets in /tmp.' : 'PrivateTmp=yes'}
ProtectControlGroups=yes
# For fping.
AmbientCapabilities=${capabilities}
# ProtectProc would empty the procs column, and MemoryDenyWriteExecute would stop Node.js.

${service.allowsSetuid ? LOOSE : tight(capabilities)}

[Install]
WantedBy=multi-user.target
`;
}
