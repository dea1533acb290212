/**
 * In TLS 1.3 a client has sent its message before it can learn that its certificate is refused, and a refusal looks
 * like an empty reply. Where both ends agree on this protocol (ALPN), a line before the reply tells them apart.
 */
export const RECEIPT_PROTOCOL = 'bigboard/1';
export const RECEIVED = 'received\n';
export const REFUSED = 'refused: ';
