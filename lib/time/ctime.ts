import { strftime } from './strftime.js';

/** As Xymon's logs have it, in local time: `Tue Dec  1 00:05:00 2026`. */
export const ctime = (timeSec: number): string => strftime('%c', timeSec);
