import { UserError } from '../process/errors.js';
import { setting } from './settings.js';

/** How long history is kept: Infinity for ever. */
export function retentionMs(): number {
  const text = setting('BIGBOARD_HISTORY_DAYS');
  if (!/^\d*(?:\.\d+)?$/.test(text))
    throw new UserError(`BIGBOARD_HISTORY_DAYS takes a number of days, or 0 for ever, but found "${text}"`);
  return Number(text) * 86_400_000 || Infinity;
}
