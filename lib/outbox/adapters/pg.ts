import { checkOptions, rule } from '../../core/util/checks';
import { AbandonedWorkError, withHints, type Database } from '../database';
import { checkIsTx, refuseByClassName } from './common';

/** What is used of a `Pool` of pg's. The second `connect` lets the compiler find the first. */
interface Pool<Client> {
  readonly totalCount: number;
  connect(): Promise<Client>;
  connect(callback: never): void;
}

interface PoolClient {
  query(text: string, values?: unknown[]): Promise<{ command: string; rows: unknown[] }>;
  on(event: 'error', listener: (error: Error) => void): unknown;
  off(event: 'error', listener: (error: Error) => void): unknown;
  release(error?: Error): void;
  /** Older versions of pg lack it. */
  getTransactionStatus?(): string | null;
}

const LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'] as const;
const LEVEL = rule(`one of "${LEVELS.join('", "')}"`, (value) => LEVELS.includes(value));

type TransactionSettings = {
  /** The transaction's isolation level. By default the database chooses it. */
  isolationLevel?: (typeof LEVELS)[number] | undefined;
};

const IDLE = 'I';
const IN_FAILED_TRANSACTION = '25P02';
const ABORTED =
  'PostgreSQL rolled the transaction back, because one of its statements failed. ' +
  'To go on after such an error, run that statement in a savepoint.';

/**
 * Makes the outbox's adapter for a `Pool` from pg. In `outbox.transaction`, `tx` is then a client
 * from the pool, and the second argument can be `{ isolationLevel }`.
 * @example const outbox = new Outbox({ database: fromPg(pool), queue });
 */
export function fromPg<Client>(
  pool: Pool<Client>,
): Database<Client, [settings?: TransactionSettings]> {
  if (typeof pool?.totalCount !== 'number') {
    refuseByClassName('The argument of fromPg', "a Pool of pg's", pool);
  }
  const database: Database<Client, [settings?: TransactionSettings]> = {
    dialect: 'postgres',
    async transaction(work, settings = {}) {
      checkOptions(settings, { isolationLevel: LEVEL });
      const { isolationLevel } = settings;
      const begin = isolationLevel ? `begin isolation level ${isolationLevel}` : 'begin';
      const client = await pool.connect();
      await runOnClient(client as PoolClient, begin, () => work(client));
    },
    async query(client, { text, values }) {
      checkIsTx(client, pool);
      checkIsInTransaction(client as PoolClient);
      const { rows } = await (client as PoolClient).query(text, values).catch(explainAborted);
      return rows;
    },
  };
  return withHints({ txIsConnection: true, canAbandonWork: true }, database);
}

async function runOnClient(
  client: PoolClient,
  begin: string,
  work: () => Promise<unknown>,
): Promise<void> {
  // Without a listener, a lost connection would end the process. It fails the next query anyway.
  let connectionError: Error | undefined;
  const onConnectionError = (error: Error): void => {
    connectionError = error;
  };
  const { release } = client;
  client.release = refuseRelease;
  client.on('error', onConnectionError);
  try {
    await client.query(begin);
    await work();
    await commit(client);
  } catch (error) {
    // The pool closes a client that is released with an error, and the server then rolls back.
    if (error instanceof AbandonedWorkError) onConnectionError(error);
    else await client.query('rollback').catch(onConnectionError);
    throw error;
  } finally {
    client.release = release;
    client.release(connectionError);
    client.off('error', onConnectionError);
  }
}

async function commit(client: PoolClient): Promise<void> {
  checkIsInTransaction(client);
  const { command } = await client.query('commit');
  if (command !== 'COMMIT') throw new Error(ABORTED);
}

function checkIsInTransaction(client: PoolClient): void {
  if (client.getTransactionStatus?.() !== IDLE) return;
  throw new Error(
    'The work ran COMMIT or ROLLBACK itself. Return to commit, and throw to roll back.',
  );
}

function explainAborted(cause: { code?: string }): never {
  throw cause.code === IN_FAILED_TRANSACTION ? new Error(ABORTED, { cause }) : cause;
}

function refuseRelease(): never {
  throw new Error('The work must not release its client: outbox.transaction does that.');
}
