// Carries out the tests. What they mean is for `verdict/`.
import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { log } from '../../lib/process/log.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { NetOptions } from './options.js';
import { Credentials } from './plan/credentials.js';
import type { HostPlan, Test } from './plan/model.js';
import type { Origin } from './plan/web-address.js';
import { type Found, lookUpAll } from './probe/lookup.js';
import { probeNtp } from './probe/ntp.js';
import type { Outcome } from './probe/outcome.js';
import { canonical, type Echo, pingAll, traceTo } from './probe/ping.js';
import { runPool } from './probe/pool.js';
import { probeRpc } from './probe/rpc.js';
import { probeService } from './probe/service.js';
import { secureContextFor } from './probe/tls.js';
import { probeWeb } from './probe/web.js';

export interface Findings {
  readonly plan: HostPlan;
  /** Missing where the name did not resolve, and there is no other address. */
  readonly ip: string | undefined;
  readonly lookupFault: string | undefined;
  readonly outcomes: Map<Test, Outcome>;
  /** One for each address that could be tried. */
  echoes: readonly Echo[];
  trace?: Bytes;
}

export interface Survey {
  /** By lower-case name. */
  readonly hosts: ReadonlyMap<Bytes, Findings>;
  readonly lookups: ReadonlyMap<string, Found>;
  readonly pingFaults: readonly string[];
}

const TRACES_AT_ONCE = 16;
const hasAddress = ({ host }: HostPlan): boolean => !['0.0.0.0', '::'].includes(host.ip);
const nameOf = ({ host }: HostPlan): string => domainToASCII(decodeText(host.name)) || host.name;
export const isPinged = ({ ping }: HostPlan): boolean => ping !== undefined && !ping.isOff;

function originOf(test: Test): Pick<Origin, 'host' | 'port' | 'ip'> | undefined {
  if (test.kind === 'ldap') return { host: test.host, port: test.port, ip: undefined };
  return test.kind === 'web' ? (test.address.proxy ?? test.address) : undefined;
}

function needsLookup(plan: HostPlan, { lookup }: NetOptions): boolean {
  const usesAddress = isPinged(plan) || plan.tests.some((test) => !originOf(test));
  return usesAddress && (!hasAddress(plan) || (lookup !== 'ip' && !plan.host.items.FLAG_TESTIP));
}

function namesToLookUp(plans: readonly HostPlan[], options: NetOptions): Map<string, number> {
  const names = new Map<string, number>();
  for (const plan of plans) {
    const origins = plan.tests
      .map(originOf)
      .flatMap((origin) => (origin && !origin.ip && !isIP(origin.host) ? origin.host : []));
    for (const name of needsLookup(plan, options) ? [nameOf(plan), ...origins] : origins)
      names.set(name, isIP(plan.host.ip));
  }
  return names;
}

function findingsFor(plan: HostPlan, lookups: Survey['lookups'], options: NetOptions): Findings {
  const found = needsLookup(plan, options) ? lookups.get(nameOf(plan)) : undefined;
  const mayFallBack = hasAddress(plan) && !(found && options.lookup === 'only');
  return {
    plan,
    ip: found?.ip ?? (mayFallBack ? plan.host.ip : undefined),
    lookupFault: found?.fault,
    outcomes: new Map(),
    echoes: [],
  };
}

async function probe(
  test: Test,
  { plan, ip: ownIp, lookupFault }: Findings,
  lookups: Survey['lookups'],
  credentials: Credentials,
  options: NetOptions,
): Promise<Outcome> {
  const { host } = plan;
  const origin = originOf(test);
  const found = origin && lookups.get(origin.host);
  const ip = origin ? (origin.ip ?? (found ? found.ip : origin.host)) : ownIp;
  if (ip === undefined) {
    const reason = `Cannot resolve ${origin?.host ?? nameOf(plan)}: ${found?.fault ?? lookupFault ?? ''}`;
    return { isOpen: false, fault: { kind: 'lookup', reason }, text: '', seconds: 0 };
  }
  const port = origin?.port ?? ('port' in test ? test.port : 0);
  const target = {
    ip,
    port,
    source: ('source' in test ? test.source : undefined) ?? options.source,
    timeoutMs: options.timeoutMs,
  };
  const usesSni = !host.items.FLAG_NOSNI && (options.usesSni || host.items.FLAG_SNI !== undefined);
  const tls = { name: nameOf(plan), usesSni, authority: plan.chain?.authority };
  log.debug(`testing ${decodeText(host.name)} at ${ip}, port ${port}`);
  switch (test.kind) {
    case 'service':
      return probeService(test, target, tls, options.wrongReplyColor !== undefined);
    case 'web':
      return probeWeb(test, host, target, tls, credentials);
    case 'ntp':
      return probeNtp(target);
    case 'rpc':
      return probeRpc(test.wanted, target);
    case 'dns':
      return (await import('./probe/dns.js')).probeDns(test.wanted.length ? test.wanted : [host.name], target);
    case 'ldap':
      return (await import('./probe/ldap.js')).probeLdap(test, host.items.LDAPLOGIN, target, usesSni);
  }
}

async function pingHosts(hosts: readonly Findings[], options: NetOptions): Promise<readonly string[]> {
  const addressesOf = ({ plan, ip }: Findings): string[] =>
    ip && isPinged(plan) ? [ip, ...(plan.ping?.moreAddresses ?? [])].map(canonical) : [];
  const { echoes, faults } = await pingAll(hosts.flatMap(addressesOf), options);
  const traces = hosts.flatMap((findings) => {
    const { FLAG_TRACE, FLAG_NOTRACE } = findings.plan.host.items;
    const silent = addressesOf(findings).find((ip) => echoes.get(ip)?.isAlive === false);
    findings.echoes = addressesOf(findings).flatMap((ip) => echoes.get(ip) ?? []);
    if (!silent || findings.plan.ping?.isReversed || !(FLAG_TRACE ?? (options.traces && !FLAG_NOTRACE))) return [];
    return async (): Promise<void> => void (findings.trace = await traceTo(silent, options.commandTimeoutMs));
  });
  await runPool(traces, TRACES_AT_ONCE);
  return faults;
}

const shuffled = <Item>(items: readonly Item[]): Item[] =>
  items
    .map((item) => ({ item, rank: Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);

/** `onPhase` hears of the end of each part of the work. */
export async function surveyHosts(
  plans: readonly HostPlan[],
  options: NetOptions,
  onPhase: (name: string) => void,
): Promise<Survey> {
  const [lookups, credentials] = [await lookUpAll(namesToLookUp(plans, options), options), new Credentials()];
  onPhase('DNS lookups completed');
  const hosts = plans.map((plan) => findingsFor(plan, lookups, options));
  const kinds = new Set(plans.flatMap(({ tests }) => tests.map(({ kind }) => kind)));
  // These load slowly, and could not be loaded at all once the tests have taken every file descriptor.
  await Promise.all([kinds.has('dns') && import('./probe/dns.js'), kinds.has('ldap') && import('./probe/ldap.js')]);
  // The first one takes a while, which no test should be timed with.
  if (kinds.has('service') || kinds.has('web')) secureContextFor({});
  const runAll = (isChosen: (test: Test) => boolean): Promise<void> => {
    const jobs = hosts.flatMap((findings) =>
      findings.plan.tests.filter(isChosen).map((test) => async (): Promise<void> => {
        findings.outcomes.set(test, await probe(test, findings, lookups, credentials, options));
      }),
    );
    return runPool(options.shuffles ? shuffled(jobs) : jobs, options.concurrency);
  };
  const [pingFaults] = await Promise.all([
    pingHosts(hosts, options).finally(() => onPhase('PING test completed')),
    // A busy process would spoil the offsets of the clocks.
    runAll(({ kind }) => kind !== 'ntp')
      .then(() => runAll(({ kind }) => kind === 'ntp'))
      .finally(() => onPhase('TCP tests completed')),
  ]);
  return {
    hosts: new Map(hosts.map((findings) => [findings.plan.host.name.toLowerCase(), findings])),
    lookups,
    pingFaults,
  };
}
