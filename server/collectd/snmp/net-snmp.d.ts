// The package has no types. These are the parts that we use.
declare module 'net-snmp' {
  interface Varbind {
    readonly oid: string;
    readonly type: number;
    readonly value: Buffer | string | number | boolean | null;
  }

  type Done<Result> = (error: Error | null, result: Result) => void;

  interface Session {
    get(oids: readonly string[], done: Done<Varbind[]>): void;
    getNext(oids: readonly string[], done: Done<Varbind[]>): void;
    getBulk(oids: readonly string[], nonRepeaters: 0, repetitions: number, done: Done<Varbind[][]>): void;
    cancelRequests(error: Error): void;
    on(event: 'error', listener: (error: Error) => void): void;
    /** Handles a response whose digest, if it has one, is right. */
    onSimpleGetResponse: (request: unknown, message: { hasAuthentication(): unknown }) => void;
  }

  interface Options {
    version?: number;
    retries: number;
    timeout: number;
    context: string;
    dgramModule: { createSocket(): unknown };
  }

  interface User {
    name: string;
    level: number;
    authProtocol?: number;
    authKey?: string;
    privProtocol?: number;
    privKey?: string;
  }

  interface Engine {
    readonly engineID: Buffer;
  }

  interface Cipher {
    encryptPdu(
      plain: Buffer,
      protocol: number,
      passphrase: string,
      authProtocol: number,
      engine: Engine,
    ): { encryptedPdu: Buffer; msgPrivacyParameters: Buffer };
    decryptPdu(
      encrypted: Buffer,
      protocol: number,
      salt: Buffer,
      passphrase: string,
      authProtocol: number,
      engine: Engine,
    ): Buffer;
  }

  const snmp: {
    createSession(target: string, community: string, options: Options): Session;
    createV3Session(target: string, user: User, options: Options): Session;
    Version1: number;
    Version2c: number;
    ObjectType: Record<'Opaque' | 'Counter64' | 'EndOfMibView', number>;
    ErrorStatus: Record<'TooBig' | 'NoSuchName' | 'AuthorizationError', number>;
    SecurityLevel: Record<'noAuthNoPriv' | 'authNoPriv' | 'authPriv', number>;
    AuthProtocols: Record<'md5' | 'sha' | 'sha224' | 'sha256' | 'sha384' | 'sha512', number>;
    PrivProtocols: Record<'des' | 'aes', number>;
    RequestTimedOutError: new () => Error;
    RequestFailedError: new () => Error & { status: number };
    ResponseInvalidError: new () => Error;
    Authentication: {
      authToKeyCache: Record<string, Buffer>;
      passwordToKey(authProtocol: number, passphrase: string, engineId: Buffer): Buffer;
    };
    Encryption: { algorithms: Record<number, Cipher> };
  };

  export default snmp;
  export type { Done, Session, User, Varbind };
}
