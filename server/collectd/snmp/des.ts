// Node has no single DES without a flag, but triple DES with one key three times is the same cipher (RFC 3414, 8.1.1).
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import snmp from 'net-snmp';

const BLOCK_BYTES = 8;

function keyAndIv(authProtocol: number, passphrase: string, engineId: Buffer, salt: Buffer): [Buffer, Uint8Array] {
  const secret = snmp.Authentication.passwordToKey(authProtocol, passphrase, engineId);
  const iv = salt.map((byte, index) => byte ^ secret.readUInt8(BLOCK_BYTES + index));
  return [Buffer.alloc(3 * BLOCK_BYTES, secret.subarray(0, BLOCK_BYTES)), iv];
}

export function provideDes(): void {
  snmp.Encryption.algorithms[snmp.PrivProtocols.des] = {
    encryptPdu(plain, _protocol, passphrase, authProtocol, { engineID }) {
      const salt = randomBytes(BLOCK_BYTES);
      const cipher = createCipheriv('des-ede3-cbc', ...keyAndIv(authProtocol, passphrase, engineID, salt));
      return { encryptedPdu: Buffer.concat([cipher.update(plain), cipher.final()]), msgPrivacyParameters: salt };
    },
    decryptPdu(encrypted, _protocol, salt, passphrase, authProtocol, { engineID }) {
      const decipher = createDecipheriv('des-ede3-cbc', ...keyAndIv(authProtocol, passphrase, engineID, salt));
      return Buffer.concat([decipher.setAutoPadding(false).update(encrypted), decipher.final()]);
    },
  };
}
