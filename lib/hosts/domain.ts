import { isIP } from 'node:net';
import type { Bytes } from '../protocol/bytes.js';

/** In lower case. An address stays whole. */
export const withoutDomain = (name: Bytes): Bytes => (isIP(name) ? name : name.toLowerCase().replace(/\..*/s, ''));
