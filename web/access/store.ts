import { randomBytes } from 'node:crypto';
import { log } from '../../lib/process/log.js';
import { openSqlite } from '../../lib/sqlite/open.js';
import { Statements } from '../../lib/sqlite/statements.js';
import { digestOf } from './passwords.js';

const MIGRATIONS = [
  `CREATE TABLE sessions (digest TEXT PRIMARY KEY, user TEXT NOT NULL, password TEXT NOT NULL, used_sec INTEGER NOT NULL);
   CREATE TABLE deeds (
     id INTEGER PRIMARY KEY,
     time_sec INTEGER NOT NULL,
     user TEXT NOT NULL,
     address TEXT NOT NULL,
     action TEXT NOT NULL,
     subject TEXT NOT NULL,
     detail TEXT NOT NULL
   );`,
];

/** A session ends after this long unused, so a wall display stays logged in. */
const IDLE_SEC = 14 * 86_400;
const RENEW_SEC = 3600;
const MOST_SESSIONS_EACH = 50;
const MOST_DEEDS = 1_000_000;

export interface Deed {
  readonly timeSec: number;
  readonly user: string;
  readonly address: string;
  readonly action: string;
  readonly subject: string;
  readonly detail: string;
}

/** The web server's own file: who is logged in, and who did what. */
export class WebStore {
  private readonly sql: Statements;

  constructor(path: string) {
    this.sql = new Statements(openSqlite(path, MIGRATIONS, 5000, 'synchronous = NORMAL'));
  }

  /** Returns the secret for the cookie. The session ends when the user's `passwordHash` changes. */
  openSession(user: string, passwordHash: string, nowSec: number): string {
    const secret = randomBytes(32).toString('base64url');
    this.sql.run(
      `DELETE FROM sessions WHERE used_sec < ? OR digest IN
       (SELECT digest FROM sessions WHERE user = ? ORDER BY used_sec DESC LIMIT -1 OFFSET ${MOST_SESSIONS_EACH - 1})`,
      ...[nowSec - IDLE_SEC, user],
    );
    this.sql.run('INSERT INTO sessions VALUES (?, ?, ?, ?)', digestOf(secret), user, digestOf(passwordHash), nowSec);
    return secret;
  }

  userOf(secret: string, passwordHashes: ReadonlyMap<string, string>, nowSec: number): string | undefined {
    const query = 'SELECT user, password, used_sec FROM sessions WHERE digest = ?';
    const [user = '', password, usedSec = 0] =
      this.sql.rows<[string, string, number]>(query, digestOf(secret))[0] ?? [];
    if (password !== digestOf(passwordHashes.get(user) ?? '') || nowSec - usedSec > IDLE_SEC) return undefined;
    try {
      if (nowSec - usedSec > RENEW_SEC)
        this.sql.run('UPDATE sessions SET used_sec = ? WHERE digest = ?', nowSec, digestOf(secret));
    } catch {
      // A full disk must not shut out those who have to mend it.
    }
    return user;
  }

  closeSession(secret: string): void {
    this.sql.run('DELETE FROM sessions WHERE digest = ?', digestOf(secret));
  }

  /** The log has them too, in case the file cannot be written. */
  record(deeds: readonly Deed[]): void {
    for (const { user, address, action, subject, detail } of deeds) {
      log.info(`${user} at ${address}: ${[action, subject, detail].filter(Boolean).join(', ')}`);
    }
    try {
      this.sql.database.transaction(() => {
        for (const { timeSec, user, address, action, subject, detail } of deeds) {
          const values = [timeSec, user, address, action, subject, detail];
          const { lastInsertRowid } = this.sql.run('INSERT INTO deeds VALUES (NULL, ?, ?, ?, ?, ?, ?)', ...values);
          this.sql.run('DELETE FROM deeds WHERE id <= ?', Number(lastInsertRowid) - MOST_DEEDS);
        }
      })();
    } catch (error) {
      log.error(`cannot record who did what: ${String(error)}`);
    }
  }

  /** Newest first. `text` may stand in any field. */
  deeds(text: string, beforeId: number, limit: number): (Deed & { id: number })[] {
    const query = `SELECT * FROM deeds WHERE id < ?
      AND instr(lower(concat_ws(' ', user, address, action, subject, detail)), lower(?)) ORDER BY id DESC LIMIT ?`;
    return this.sql
      .rows<[number, number, string, string, string, string, string]>(query, beforeId, text, limit)
      .map(([id, timeSec, user, address, action, subject, detail]) => ({
        id,
        timeSec,
        user,
        address,
        action,
        subject,
        detail,
      }));
  }

  close(): void {
    this.sql.database.close();
  }
}
