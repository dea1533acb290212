import type Database from 'better-sqlite3';
import type { Sqlite } from './open.js';

/** Prepares each statement once. */
export class Statements {
  private readonly prepared = new Map<string, Database.Statement>();

  constructor(readonly database: Sqlite) {}

  run(sql: string, ...values: unknown[]): Database.RunResult {
    return this.of(sql).run(...values);
  }

  /** `start` is what comes before VALUES. Each number of rows is prepared apart. */
  insertAll(start: string, rows: readonly (readonly unknown[])[]): Database.RunResult {
    const key = `${start} ${rows.length}`;
    let statement = this.prepared.get(key);
    if (!statement) {
      const places = rows.map((row) => `(${row.map(() => '?').join()})`).join();
      this.prepared.set(key, (statement = this.database.prepare(`${start} VALUES ${places}`)));
    }
    return statement.run(...rows);
  }

  rows<Row extends unknown[]>(sql: string, ...values: unknown[]): Row[] {
    return this.of(sql)
      .raw()
      .all(...values) as Row[];
  }

  /** The first value of each row. */
  numbers(sql: string, ...values: unknown[]): number[] {
    return this.of(sql)
      .pluck()
      .all(...values) as number[];
  }

  private of(sql: string): Database.Statement {
    let statement = this.prepared.get(sql);
    if (!statement) this.prepared.set(sql, (statement = this.database.prepare(sql)));
    return statement;
  }
}
