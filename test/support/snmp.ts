import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import { Pipeline } from '../../server/collectd/pipeline.js';
import { startInProcess } from './collectd.js';
import { findProgram } from './peers.js';
import { freePort } from './ports.js';
import { scratchFolder, until } from './site.js';
import { listenUdp } from './udp.js';

export const block = (key, name, ...lines) => `<${key} "${name}">\n${lines.join('\n')}\n</${key}>\n`;
export const snmpConf = (...blocks) => `LoadPlugin snmp\n<Plugin snmp>\n${blocks.flat().join('')}</Plugin>\n`;

/** Debian's snmpd on a loopback port. It keeps its engine id over `stop` and `start`, like a device that reboots. */
export async function startSnmpd(lines, { hasIpv6 = false } = {}) {
  const port = await freePort();
  const addresses = [`udp:127.0.0.1:${port}`, ...(hasIpv6 ? [`udp6:[::1]:${port}`] : [])];
  const folder = scratchFolder({ 'own.conf': [`agentaddress ${addresses}`, ...lines, ''].join('\n') });
  const env = { MIBS: '', SNMP_PERSISTENT_DIR: `${folder}/state` };
  const files = `${folder}/own.conf,${folder}/state/snmpd.conf`;
  let child;
  const snmpd = {
    port,
    async start() {
      let log = '';
      child = spawn(findProgram('snmpd'), ['-f', '-Lo', '-C', '-c', files, '-I', '-smux'], { env });
      child.stdout.on('data', (text) => (log += text));
      await until(() => log.includes('NET-SNMP version'));
    },
    async stop() {
      if (child.kill()) await once(child, 'exit');
    },
  };
  onTestFinished(snmpd.stop);
  await snmpd.start();
  return snmpd;
}

export function tagged(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from([tag, 0x82, body.length >> 8, body.length & 255]), body]);
}

export const integer = (number) => tagged(2, [number >> 24, number >> 16, number >> 8, number]);

function encodeOid(oid) {
  const base128 = (number, more = 0) => [...(number > 127 ? base128(number >>> 7, 128) : []), (number & 127) | more];
  const rest = oid.split('.').slice(2);
  return tagged(6, [0x2b, ...rest.flatMap((part) => base128(Number(part)))]);
}

function decodeOid(bytes) {
  const parts = [0];
  for (const byte of bytes.subarray(1)) parts.push(parts.pop() * 128 + (byte & 127), ...(byte < 128 ? [0] : []));
  return ['1.3', ...parts.slice(0, -1)].join('.');
}

function contents(bytes) {
  if (bytes.length === 0) return [];
  const extra = bytes[1] > 128 ? bytes[1] - 128 : 0;
  const end = 2 + extra + (extra ? bytes.readUIntBE(2, extra) : bytes[1]);
  return [Object.assign(bytes.subarray(2 + extra, end), { tag: bytes[0] }), ...contents(bytes.subarray(end))];
}

/**
 * A version 1 or 2c device that may misbehave. `answer({ community, oids, repetitions, port })` gives
 * `{ values: [[oid, encoded]], status, community }`, or nothing for silence.
 */
export function mockDevice(answer) {
  return listenUdp((packet, reply, { port }) => {
    const [version, community, pdu] = contents(contents(packet)[0]);
    const [id, , most, list] = contents(pdu);
    const oids = contents(list).map((varbind) => decodeOid(contents(varbind)[0]));
    const given = answer({ community: String(community), oids, repetitions: most.readIntBE(0, most.length), port });
    if (!given) return;
    const varbinds = (given.values ?? []).map(([oid, value]) => tagged(0x30, encodeOid(oid), value));
    const response = tagged(0xa2, tagged(2, id), integer(given.status ?? 0), integer(0), tagged(0x30, ...varbinds));
    reply(tagged(0x30, tagged(2, version), tagged(4, given.community ?? community), response));
  });
}

/** Runs the blocks in the real pipeline. `shown(host)` waits for the host's latest condition, as "OKAY text". */
export async function startPolling(...blocks) {
  const { mock } = vi.spyOn(Pipeline.prototype, 'showCondition');
  onTestFinished(() => vi.restoreAllMocks());
  const running = await startInProcess(snmpConf(...blocks));
  const conditions = (host) =>
    mock.calls.filter(([name]) => name === host).map(([, , severity, text]) => `${severity} ${text}`);
  const shown = (host) => until(() => conditions(host).at(-1));
  const values = () => Object.fromEntries(running.written.map(({ name, values }) => [name, values]));
  return { ...running, conditions, shown, values };
}
