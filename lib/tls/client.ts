import { isIP } from 'node:net';
import { connect, createSecureContext, type SecureContext } from 'node:tls';
import type { ConfigWatcher } from '../config/watch.js';
import type { Address } from '../protocol/address.js';
import { type Bytes, firstLine } from '../protocol/bytes.js';
import { exchange, type ReplyBounds } from '../protocol/send.js';
import { type CredentialFiles, followRenewals, readCredentials } from './credentials.js';
import { RECEIPT_PROTOCOL, RECEIVED, REFUSED } from './receipt.js';

/** Sends messages to a TLS listener, whose certificate is always checked. */
export class TlsClient {
  private context: SecureContext;

  constructor(private readonly files: CredentialFiles) {
    this.context = createSecureContext(readCredentials(files));
  }

  followRenewals(): ConfigWatcher {
    return followRenewals(this.files, (fresh) => (this.context = createSecureContext(fresh)));
  }

  async send(to: Address, message: Bytes, timeoutMs: number, bounds?: ReplyBounds): Promise<Bytes> {
    const socket = connect({
      ...to,
      ...(isIP(to.host) ? {} : { servername: to.host }),
      secureContext: this.context,
      rejectUnauthorized: true,
      ALPNProtocols: [RECEIPT_PROTOCOL],
    });
    const reply = await exchange(socket, to, message, timeoutMs, bounds);
    if (socket.alpnProtocol !== RECEIPT_PROTOCOL) return reply;
    if (reply.startsWith(RECEIVED)) return reply.slice(RECEIVED.length);
    const why = reply.startsWith(REFUSED) ? firstLine(reply) : 'the server did not take the message';
    throw Object.assign(new Error(why), { code: 'ENORECEIPT' });
  }
}
