// One poll's requests to one device. Nothing is kept between polls, so a version 3 device that restarts is met anew.
import { EventEmitter } from 'node:events';
import snmp, { type Done, type Session, type User, type Varbind } from 'net-snmp';
import { provideDes } from './des.js';
import { DeviceFault, explain, explainSilence, type Heard } from './faults.js';
import type { Device, UserLogin } from './host-block.js';
import type { Oid } from './oids.js';
import type { Line, Sockets } from './sockets.js';

provideDes();

/** Version 3 may have to learn the engine, then its time, before it can ask. */
const MOST_STEPS = 4;
const MOST_CACHED_KEYS = 100_000;
let conversationCount = 0;

/** The package keeps a key for each engine id that it ever met, and a device may make up any number of them. */
function boundKeyCache(): void {
  if (++conversationCount % 1000 === 0 && Object.keys(snmp.Authentication.authToKeyCache).length > MOST_CACHED_KEYS)
    snmp.Authentication.authToKeyCache = {};
}

const lowered = <Word extends string>(word: Word): Lowercase<Word> => word.toLowerCase() as Lowercase<Word>;

function userOf({ username, level, auth, privacy }: UserLogin): User {
  return {
    name: username,
    level: snmp.SecurityLevel[level],
    ...(auth && { authProtocol: snmp.AuthProtocols[lowered(auth.protocol)], authKey: auth.passphrase }),
    ...(privacy && { privProtocol: snmp.PrivProtocols[lowered(privacy.protocol)], privKey: privacy.passphrase }),
  };
}

/** Its requests reject with a DeviceFault, a Refusal or a Shortage. */
export class Conversation {
  private readonly line: Line;
  private readonly session: Session;
  private fail: ((error: Error) => void) | undefined;
  private closedBecause: DeviceFault | undefined;
  private sendsLeft = 0;
  private heard: Heard = 'nothing';

  constructor(
    private readonly device: Device,
    ip: string,
    sockets: Sockets,
  ) {
    boundKeyCache();
    const socket = Object.assign(new EventEmitter(), {
      ref: () => undefined,
      unref: () => undefined,
      send: (packet: Buffer, _at: number, _length: number, _port: number, _host: string, onSent: () => void) => {
        if (this.sendsLeft-- <= 0) throw new DeviceFault('it keeps reporting a new engine id or time');
        this.line.send(packet);
        onSent();
      },
    });
    this.session = this.createSession(ip, socket);
    this.session.on('error', () => (this.heard = 'garbage'));
    this.line = sockets.open(
      { host: ip, port: device.target.port },
      {
        onPacket: (packet) => {
          if (this.heard === 'nothing') this.heard = 'greeting';
          try {
            socket.emit('message', packet);
          } catch {
            this.fail?.(new DeviceFault('its answer cannot be read'));
          }
        },
        onError: (error) => this.fail?.(error),
      },
    );
  }

  get(oids: readonly Oid[]): Promise<Varbind[]> {
    return this.ask((done) => this.session.get(oids, done));
  }

  /** What follows each OID: one value by GETNEXT if `repetitions` is 0, else up to that many by GETBULK. */
  async following(oids: readonly Oid[], repetitions: number): Promise<Varbind[][]> {
    if (repetitions > 0) return this.ask((done) => this.session.getBulk(oids, 0, repetitions, done));
    return (await this.ask<Varbind[]>((done) => this.session.getNext(oids, done))).map((varbind) => [varbind]);
  }

  /** The request that is under way, and any later one, fails with `reason`. */
  close(reason = 'the poll is over'): void {
    this.closedBecause ??= new DeviceFault(reason);
    this.fail?.(this.closedBecause);
    this.session.cancelRequests(this.closedBecause);
    this.line.close();
  }

  private createSession(ip: string, socket: EventEmitter): Session {
    const { login, retries, timeoutSec } = this.device;
    const options = { retries, timeout: timeoutSec * 1000, context: '', dgramModule: { createSocket: () => socket } };
    if (login.version !== '3') {
      const version = login.version === '1' ? snmp.Version1 : snmp.Version2c;
      return snmp.createSession(ip, login.community, { ...options, version });
    }
    const session = snmp.createV3Session(ip, userOf(login), { ...options, context: login.context });
    // The package checks a digest only if the answer says that it has one.
    const accept = session.onSimpleGetResponse;
    session.onSimpleGetResponse = (request, message) => {
      if (!login.auth || message.hasAuthentication()) accept(request, message);
      else this.fail?.(new DeviceFault('its answer is not authenticated'));
    };
    return session;
  }

  private async ask<Result>(request: (done: Done<Result>) => void): Promise<Result> {
    if (this.closedBecause) throw this.closedBecause;
    this.sendsLeft = MOST_STEPS * (this.device.retries + 1);
    try {
      const result = await new Promise<Result>((resolve, reject) => {
        this.fail = reject;
        request((error, answer) => (error ? reject(error) : resolve(answer)));
      });
      this.heard = 'values';
      return result;
    } catch (error) {
      if (error instanceof snmp.RequestFailedError) this.heard = 'values';
      throw error instanceof snmp.RequestTimedOutError ? explainSilence(this.device, this.heard) : explain(error);
    }
  }
}
