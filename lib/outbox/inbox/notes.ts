import type { Database } from '../database';
import { Runner, toText } from '../sql/runner';
import { DEFAULT_INBOX_TABLE, InboxStatements } from './statements';

/** What the option `inbox` takes, beside `true`. */
export interface InboxOptions {
  /** The table's name, with or without a schema; `'earshot_inbox'` by default. */
  table?: string | undefined;
  /** How long a note is kept, in milliseconds; 30 days by default. */
  keep?: number | undefined;
}

const DAY = 86_400_000;
/** As good as for ever, and the time so long ago is still one that each database has. */
const MAX_KEEP = 36_500 * DAY;

/** The inbox's table. Each method works on the transaction that it is given. */
export class Notes {
  private readonly runner: Runner;
  private readonly statements: InboxStatements;
  private readonly keep: number;

  constructor(
    database: Database,
    { table = DEFAULT_INBOX_TABLE, keep = 30 * DAY }: InboxOptions,
    /** How long the server lets one note wait for another, in milliseconds. */
    private readonly lockWait: number,
  ) {
    this.runner = new Runner(database, 'inbox', table);
    this.statements = new InboxStatements(database.dialect, table);
    this.keep = Math.ceil(Math.min(keep, MAX_KEEP));
  }

  create(tx: unknown): Promise<void> {
    return this.runner.executeAll(tx, this.statements.create());
  }

  /** Throws if the table, or one of its columns, is missing. */
  checkShape(tx: unknown): Promise<void> {
    return this.runner.checkShape(tx, this.statements.selectNothing());
  }

  /**
   * Notes the id unless it is there, and tells whether its note has this token. It waits for a
   * transaction that has noted the id and is still open.
   */
  async claim(tx: unknown, id: string, token: string): Promise<boolean> {
    // An old note may be deleted between the two statements, but only once.
    const found =
      (await this.noteAndRead(tx, id, token)) ?? (await this.noteAndRead(tx, id, token));
    if (found !== undefined) return found === token;
    throw new Error('A note that the inbox stored was not there. No policy may hide its rows.');
  }

  async hasOld(tx: unknown): Promise<boolean> {
    const rows = await this.runner.select(tx, this.statements.selectOneOlderThan(this.keep));
    return rows.length > 0;
  }

  async deleteSomeOld(tx: unknown): Promise<void> {
    await this.runner.execute(tx, this.statements.deleteSomeOlderThan(this.keep));
  }

  /** Runs that same statement for an age that no note has. */
  async checkCanDelete(tx: unknown): Promise<void> {
    await this.runner.execute(tx, this.statements.deleteSomeOlderThan(MAX_KEEP));
  }

  private async noteAndRead(tx: unknown, id: string, token: string): Promise<string | undefined> {
    await this.runner.execute(tx, this.statements.note(id, token, this.lockWait));
    const [row] = await this.runner.select(tx, this.statements.selectToken(id));
    return row && toText(row.token);
  }
}
