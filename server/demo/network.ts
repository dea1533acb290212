// Invented findings, worded by xymonnet's own verdicts. Nothing is probed.
import type { Test } from '../net/plan/model.js';
import type { Outcome } from '../net/probe/outcome.js';
import type { Certificate } from '../net/probe/tls.js';
import type { Findings } from '../net/survey.js';
import { messagesFor } from '../net/verdict/messages.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import { figuresOf } from './figures.js';
import { chance } from './random.js';
import { type DemoHost, faultAt, shortName, type Site } from './site.js';

/** The days left at the start. All other certificates have more than the limit of 30. */
const SOON_EXPIRING: Record<string, number> = { api2: 26.4, wiki: 7.6, packages: 17.2 };
const CERTIFICATE_SEC = 398 * DAY_SEC;
const TIMEOUT: Outcome = {
  isOpen: false,
  fault: { kind: 'timeout', reason: 'Connection timed out' },
  text: '',
  seconds: 10,
};
const REFUSED: Outcome = {
  isOpen: false,
  fault: { kind: 'system', reason: 'Connection refused' },
  text: '',
  seconds: 0.001,
};

export function certificateEndSec(host: DemoHost, { openedSec }: Site): number {
  return openedSec + Math.floor((SOON_EXPIRING[shortName(host)] ?? 38 + 320 * chance(host.seed, 8)) * DAY_SEC);
}

function certificateOf(host: DemoHost, site: Site): Certificate {
  const endSec = certificateEndSec(host, site);
  return {
    subject: `/O=Example Ltd/CN=${host.name}`,
    issuer: '/O=Example Ltd/CN=Example Issuing CA',
    startMs: 1000 * (endSec - CERTIFICATE_SEC),
    endMs: 1000 * endSec,
    keyBits: host.className === 'app' ? 4096 : 2048,
    isOnCurve: false,
    signature: 'sha256WithRSAEncryption',
    cipher: 'TLS_AES_256_GCM_SHA384',
    cipherBits: 256,
    chainFault: undefined,
    nameFault: undefined,
  };
}

function findingsOf(host: DemoHost, site: Site, timeSec: number): Findings {
  const { isDown, pingSec, serviceSec, webSec, workers } = figuresOf(host, timeSec);
  const outcomeOf = (test: Test): Outcome => {
    if (isDown) return TIMEOUT;
    if (test.kind !== 'web') {
      if (workers === 0 && test.port === host.role?.port) return REFUSED;
      const banner = test.port === 22 ? 'SSH-2.0-OpenSSH_9.2p1' : `220 ${host.name} ESMTP Postfix`;
      return { isOpen: true, text: banner, seconds: serviceSec };
    }
    const [code, phrase] =
      workers === 0
        ? [502, 'Bad Gateway']
        : faultAt(host, 'http', timeSec)
          ? [503, 'Service Unavailable']
          : [200, 'OK'];
    return {
      isOpen: true,
      text: `HTTP/1.1 ${code} ${phrase}\r\nServer: nginx\r\nDate: ${new Date(timeSec * 1000).toUTCString()}\r\nContent-Type: text/html; charset=utf-8\r\nConnection: close\r\n`,
      seconds: webSec,
      page: { code, phrase, isMatch: true, shown: '' },
      certificate: certificateOf(host, site),
    };
  };
  const { plan, ip } = host;
  return {
    plan,
    ip,
    lookupFault: undefined,
    outcomes: new Map(plan.tests.map((test) => [test, outcomeOf(test)])),
    echoes: [
      {
        isAlive: !isDown,
        line: isDown ? `${ip} is unreachable` : `${ip} is alive (${(1000 * pingSec).toFixed(2)} ms)`,
      },
    ],
  };
}

export function networkStatuses(host: DemoHost, site: Site, nowSec: number): string[] {
  const { uplink } = host;
  const outage = faultAt(host, 'down', nowSec) ?? (uplink && faultAt(uplink, 'down', nowSec));
  const sinceSec = outage?.startSec ?? nowSec;
  const failures = { add: () => ({ count: 1 + Math.floor((nowSec - sinceSec) / 300), sinceSec }) };
  const hosts = new Map(uplink && [[uplink.name, findingsOf(uplink, site, nowSec)]]);
  const survey = { hosts, lookups: new Map(), pingFaults: [] };
  return messagesFor(findingsOf(host, site, nowSec), survey, { options: site.netOptions, failures, nowSec });
}
