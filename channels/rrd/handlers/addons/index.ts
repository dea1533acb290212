import type { Handler } from '../handler.js';
import { BEASTAT_HANDLERS } from './beastat.js';
import { citrix } from './citrix.js';
import { dbcheckHandlers } from './dbcheck.js';
import { ifmib } from './ifmib.js';
import { iishealth } from './iishealth.js';
import { netappHandlers } from './netapp.js';
import { sendmail } from './sendmail.js';
import { mibHandlers } from './snmpmibs.js';

/** The handlers for the reports of add-on scripts and collectors, by lower-case name. */
export function addonHandlers(env: NodeJS.ProcessEnv = process.env): Record<string, Handler> {
  return {
    // First, so that a MIB does not displace a handler of the same name.
    ...mibHandlers(env),
    sendmail,
    iishealth,
    citrix,
    ifmib,
    ...dbcheckHandlers(env),
    ...BEASTAT_HANDLERS,
    ...netappHandlers(env),
  };
}
