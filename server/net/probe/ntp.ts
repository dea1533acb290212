import { randomBytes } from 'node:crypto';
import { faultOf } from '../../../lib/net/faults.js';
import type { Target } from './connection.js';
import { askByDatagram } from './datagram.js';
import type { Outcome } from './outcome.js';

const PACKET_BYTES = 48;
const VERSION_4_CLIENT = 0x23;
const FROM_1900_SEC = 2_208_988_800;
const ERA_SEC = 2 ** 32;

const clockSec = (): number => (performance.timeOrigin + performance.now()) / 1000;

/** NTP's seconds wrap in 2036, so the era is the one nearest to now. */
function timeAt(packet: Buffer, offset: number, nowSec: number): number {
  const seconds = packet.readUInt32BE(offset) + packet.readUInt32BE(offset + 4) / ERA_SEC - FROM_1900_SEC;
  return seconds + ERA_SEC * Math.round((nowSec - seconds) / ERA_SEC);
}

/** SNTP. A server that answers, but has no time itself, fails. */
export async function probeNtp(target: Target): Promise<Outcome> {
  const startSec = clockSec();
  const sentAt = new Map<string, number>();
  const question = (): Buffer => {
    const packet = Buffer.concat([Buffer.from([VERSION_4_CLIENT]), Buffer.alloc(PACKET_BYTES - 9), randomBytes(8)]);
    sentAt.set(packet.toString('hex', 40), clockSec());
    return packet;
  };
  try {
    return await askByDatagram(target, question, (packet) => {
      const [sentSec, nowSec] = [sentAt.get(packet.toString('hex', 24, 32)), clockSec()];
      const [flags = 0, stratum = 0] = packet;
      if (packet.length < PACKET_BYTES || sentSec === undefined || (flags & 7) !== 4) return undefined;
      const [arrivedSec, leftSec] = [timeAt(packet, 32, nowSec), timeAt(packet, 40, nowSec)];
      const [offset, delay] = [
        (arrivedSec - sentSec + leftSec - nowSec) / 2,
        nowSec - sentSec - (leftSec - arrivedSec),
      ];
      const isOpen = stratum >= 1 && stratum <= 15 && flags >> 6 !== 3;
      const finding = isOpen
        ? `offset ${offset.toFixed(6)}, delay ${Math.max(0, delay).toFixed(6)}`
        : 'not synchronised';
      return { isOpen, text: `server ${target.ip}, stratum ${stratum}, ${finding}\n`, seconds: nowSec - sentSec };
    });
  } catch (error) {
    return { isOpen: false, fault: faultOf(error), text: '', seconds: clockSec() - startSec };
  }
}
