import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';

/** Input that is turned away. Its message is for the sender, and holds bytes. */
export class Refusal extends Error {}

/** For the log and the board, which should not repeat all of a long line. */
export const excerpt = (text: Bytes): string => decodeText(text.length > 200 ? `${text.slice(0, 200)}...` : text);
