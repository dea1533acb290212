import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { describeWithPeers, NAMESPACES } from './peers.js';
import { Site } from './site.js';

const PROGRAMS = 'unshare nsenter ip ss openssl fping ping traceroute slapd dnsmasq chronyd rpcbind'.split(' ');

/** A suite whose programs run beside the servers of lab-servers.js, in a network that reaches nothing else. */
export function describeInLab(programs, title, body) {
  describeWithPeers([...PROGRAMS, ...programs, NAMESPACES], title, () => {
    let servers;
    const lab = {
      async site({ env, ...options }) {
        const site = await Site.create({ ...options, env: { PATH: `${process.env.PATH}:/usr/sbin`, ...env } });
        site.wrapper = ['nsenter', `--target=${servers.pid}`, '--net', '--mount', `--wd=${site.home}`];
        return site;
      },
    };
    beforeAll(async () => {
      lab.folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bigboard-lab-'));
      const script = path.join(import.meta.dirname, 'lab-servers.js');
      const env = { PATH: `${process.env.PATH}:/usr/sbin` };
      servers = spawn('unshare', ['--net', '--mount', process.execPath, script], {
        cwd: lab.folder,
        env,
        stdio: ['pipe', 'pipe', 'inherit'],
      });
      await Promise.race([once(servers.stdout, 'data'), once(servers, 'exit')]);
      if (servers.exitCode !== null) throw new Error('the servers did not start');
    });
    afterAll(async () => {
      if (servers.exitCode === null) await Promise.all([once(servers, 'exit'), servers.stdin.end()]);
      fs.rmSync(lab.folder, { recursive: true, force: true, maxRetries: 5 });
    });
    body(lab);
  });
}

/** Runs `xymonnet --no-update`. Each status is under its `host.column`, from its colour on, with DATE for the date. */
export async function netRun(site, ...options) {
  const { out, err, code } = await site.run('xymonnet', ['--no-update', '--checkresponse', '--timeout=3', ...options]);
  const text = out.replace(/extcombo[ \d]+/g, '').replace(/\w{3} \w{3} [ \d]\d [\d:]{8} \d{4}/g, 'DATE');
  const messages = text.split(/(?=status(?:\+\d+)? [\w,]+\.\w+ [a-z]+ [<D]|data \w+\.apache)/);
  const found = messages.map((message) => /^(?:status\S*|data) (\S+)\s(.*)/s.exec(message)).filter(Boolean);
  return {
    out,
    err,
    code,
    statuses: Object.fromEntries(found.map(([, name, rest]) => [name.replaceAll(',', '.'), rest])),
  };
}
