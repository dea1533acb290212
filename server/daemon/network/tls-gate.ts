import type { Socket } from 'node:net';
import { createServer, type PeerCertificate, type Server, type TLSSocket } from 'node:tls';
import type { ConfigWatcher } from '../../../lib/config/watch.js';
import { followRenewals, readCredentials } from '../../../lib/tls/credentials.js';
import { RECEIPT_PROTOCOL, RECEIVED, REFUSED } from '../../../lib/tls/receipt.js';
import type { Gate, Handshake } from './listener.js';
import type { TlsOptions } from './tls-options.js';

const endsOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

/** Its DNS names, or without any its common name. A wildcard stands for no host. */
function namesIn({ subjectaltname = '', subject }: Partial<PeerCertificate>): string[] {
  // Node writes a comma inside a name as \u002c, so this split is safe.
  const dnsNames = subjectaltname.split(', ').flatMap((entry) => (entry.startsWith('DNS:') ? [entry.slice(4)] : []));
  return (dnsNames.length ? dnsNames : [subject?.CN ?? []].flat()).map((name) => name.toLowerCase());
}

/** Shakes hands on connections that the listener has accepted, so that its limits cover the handshake too. */
export class TlsGate implements Gate {
  private readonly server: Server;
  private readonly renewals: ConfigWatcher;
  private readonly waiting = new Map<string, (handshake: Handshake) => void>();

  constructor(private readonly options: TlsOptions) {
    this.server = createServer({
      ...readCredentials(options.files),
      requestCert: Boolean(options.files.ca),
      // `judge` refuses, and can say why.
      rejectUnauthorized: false,
      ALPNProtocols: [RECEIPT_PROTOCOL],
    });
    this.server.on('secureConnection', (socket) => this.waiting.get(endsOf(socket))?.(this.judge(socket)));
    this.renewals = followRenewals(options.files, (fresh) => this.server.setSecureContext(fresh));
  }

  enter(socket: Socket, onSecure: (handshake: Handshake) => void): void {
    const ends = endsOf(socket);
    this.waiting.set(ends, onSecure);
    socket.once('close', () => this.waiting.get(ends) === onSecure && this.waiting.delete(ends));
    this.server.emit('connection', socket);
  }

  close(): Promise<void> {
    return this.renewals.close();
  }

  private judge(socket: TLSSocket): Handshake {
    socket.disableRenegotiation();
    const certificate = socket.getPeerCertificate() as Partial<PeerCertificate>;
    const wantsReceipt = socket.alpnProtocol === RECEIPT_PROTOCOL;
    const refuse = (refusal: string): Handshake => ({
      socket,
      refusal,
      receipt: wantsReceipt ? `${REFUSED}${refusal}\n` : '',
    });
    const receipt = wantsReceipt ? RECEIVED : '';
    if (!certificate.raw) {
      return this.options.needsCertificate ? refuse('a client certificate is required') : { socket, receipt };
    }
    if (!socket.authorized) return refuse(`the client certificate is not valid (${String(socket.authorizationError)})`);
    // A resumed session is not verified again.
    if (Date.parse(certificate.valid_to ?? '') < Date.now())
      return refuse('the client certificate is not valid (CERT_HAS_EXPIRED)');
    return { socket, receipt, certifiedNames: namesIn(certificate) };
  }
}
