import { gauge, type Handler, named, single } from '../handler.js';

/** These are counts, but existing files and graphs have this name. */
const COUNT = gauge('realmempct');

const ROWS = Object.entries({ connections: 'Connections', requestqueued: 'RequestsQueued', sessions: 'Sessions' }).map(
  ([name, label]) => ({ name, row: new RegExp(`^[ \\t]*[^ \\t\\r\\n]+[ \\t]+${label}:[ \\t]*(\\d+)`, 'm') }),
);

/** For lines like `&green Connections: 12`. */
export const iishealth: Handler = ({ text }) =>
  ROWS.flatMap(({ name, row }) => single(named('iishealth', name), COUNT, row.exec(text)?.[1]));
