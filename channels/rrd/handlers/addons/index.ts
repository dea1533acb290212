import type { Handler } from '../handler.js';
import { citrix } from './citrix.js';
import { ifmib } from './ifmib.js';
import { iishealth } from './iishealth.js';
import { sendmail } from './sendmail.js';
import { mibHandlers } from './snmpmibs.js';

/** The handlers for the reports of add-on scripts and collectors, by lower-case name. */
export function addonHandlers(env: NodeJS.ProcessEnv = process.env): Record<string, Handler> {
  return { ...mibHandlers(env), sendmail, iishealth, citrix, ifmib };
}
