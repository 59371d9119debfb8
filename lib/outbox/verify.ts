import { randomUUID } from 'node:crypto';
import { atMost } from '../core/toolkit/timing';
import { hintsOf, type Database } from './database';
import { detached } from './detached';
import type { Home } from './home';
import type { Notes } from './inbox/notes';
import { writeProbe } from './row-format';
import { isDenied, isSyntaxError } from './sql/errors';
import type { Table } from './sql/table';
import type { OwnTransactions } from './transactions/own-transactions';
import { transact, type Open } from './transactions/transact';

interface Parts {
  readonly database: Database;
  readonly own: OwnTransactions;
  readonly table: Table;
  readonly home: Home;
  readonly notes: Notes | undefined;
  readonly queueName: string;
  readonly hasRelay: boolean;
}

type Runner = Pick<OwnTransactions, 'run'>;

/** A connection that is open already answers within this, and a few round trips, in milliseconds. */
const AT_ONCE = 200;

const SHARED_CONNECTION =
  "The adapter's transactions share one connection, so the relay's COMMIT would keep writes " +
  'that your transaction then rolls back. Give your library a pool, even one of a single ' +
  'connection, in place of a client.';

/** Throws what to mend, unless the table and the adapter do all that the outbox needs. */
export async function verify(parts: Parts): Promise<void> {
  const { database, own, table, home } = parts;
  checkHasPool(database);
  await own.run((tx) => table.checkShape(tx)).catch(explainSyntaxError);
  await home.settle();
  await checkRollback(parts).catch(explainSyntaxError);
  if (own.turns === undefined) await checkConnections(parts);
  await detached(() => checkRelaying(parts));
  if (parts.notes !== undefined) await checkNotes(parts, parts.notes);
}

/** Throws if a preset has seen that all transactions would share a connection. */
export function checkHasPool(database: Database): void {
  if (hintsOf(database).lacksPool) throw new TypeError(SHARED_CONNECTION);
}

/** Stores a row in a transaction that `open` begins, and has that fail. */
export async function checkCanStore(
  { own, home }: Pick<Parts, 'own' | 'home'>,
  open: Open,
): Promise<void> {
  const terms = { limit: own.patience, turns: own.turns };
  const opened: Runner = { run: (work) => transact(open, work, terms) };
  await runAndRollBack(opened, (tx) => home.insert(tx, writeProbe('')));
}

/** The outbox's SQL is fixed, so only the adapter can have made it wrong. */
function explainSyntaxError(cause: unknown): never {
  if (!isSyntaxError(cause)) throw cause;
  throw new Error(
    `The database can't read the outbox's SQL. Check the adapter's "dialect", and which form of ` +
      'the statement its "query" passes on: "text" has $1, and "sql" has ?.',
    { cause },
  );
}

/** Stores a row in a transaction that then fails, and throws unless the row came and went. */
async function checkRollback({ own, table, home }: Parts): Promise<void> {
  // No relay can read this, so none takes it away before it is looked for.
  const payload = writeProbe('');
  const id = await runAndRollBack(own, async (tx) => {
    await home.insert(tx, payload);
    return table.find(tx, payload);
  });
  if (id === undefined) {
    throw new Error(
      'A row that the outbox stored was not there. The adapter\'s "query" must run each ' +
        'statement with its values, and return the promise of that. No policy may hide rows.',
    );
  }

  // On SQLite, another row may have that id by now.
  const [row] = await own.run((tx) => table.read(tx, [id]));
  if (row?.payload !== payload) return;
  await own.run((tx) => table.delete(tx, [id]));
  throw new Error(
    'A row that the outbox stored outlived a rollback. The adapter\'s "query" must run on the ' +
      'tx that it is given, and its "transaction" must roll back when the work rejects. Two ' +
      'transactions must not share a connection.',
  );
}

/** Begins a transaction while another is open, and throws if it gets that one's connection. */
async function checkConnections({ own, table }: Parts): Promise<void> {
  const startedAt = performance.now();
  let second: Promise<string> | undefined;
  const isShared = await own.run(async (tx, deadline) => {
    const first = await table.connectionId(tx);
    const wait = AT_ONCE + 2 * (performance.now() - startedAt);
    second = detached(() => own.run((other) => table.connectionId(other)));
    // With a pool of one connection it has to wait for the first, which is sound.
    return first === (await deadline.without(() => atMost(wait, second!)));
  });
  await second;
  if (isShared) throw new Error(SHARED_CONNECTION);
}

/** Runs a relay's statements on a row that no other transaction ever sees. */
async function checkRelaying({ own, table, queueName, hasRelay }: Parts): Promise<void> {
  const payload = writeProbe(queueName);
  const relayOneRow = async (tx: unknown): Promise<void> => {
    await table.insert(tx, payload);
    const id = (await table.find(tx, payload)) ?? refuseRelaying('find');
    const { ids } = await table.listAfter(tx, id - 1, false);
    if (!ids.includes(id)) refuseRelaying('lock');
    await table.rewrite(tx, { id, payload });
    const [row] = await table.read(tx, [id]);
    if (row?.payload !== payload) refuseRelaying('read');
    await table.delete(tx, [id]);
    const left = await table.read(tx, [id]);
    if (left.length > 0) refuseRelaying('delete');
  };
  await own.runLocking(relayOneRow).catch(unlessOnlyStoring(hasRelay));
}

/** Runs the inbox's statements, and leaves its table as it was. */
async function checkNotes({ own, hasRelay }: Parts, notes: Notes): Promise<void> {
  await own.run((tx) => notes.checkShape(tx));
  const tellsRepeat = await runAndRollBack(own, async (tx) => {
    const id = randomUUID();
    const isFirst = await notes.claim(tx, id, randomUUID());
    const isFirstAgain = await notes.claim(tx, id, randomUUID());
    return isFirst && !isFirstAgain;
  });
  if (!tellsRepeat) {
    throw new Error("The inbox can't tell a repeat. Create its table from Outbox.inboxSchema.");
  }
  const deleting = detached(() => own.runLocking((tx) => notes.checkCanDelete(tx)));
  await deleting.catch(unlessOnlyStoring(hasRelay));
}

/** Runs the work in a transaction that then fails on purpose, and gives the work's value. */
async function runAndRollBack<T>(runner: Runner, work: (tx: unknown) => Promise<T>): Promise<T> {
  let done: { value: T } | undefined;
  const workAndFail = async (tx: unknown): Promise<never> => {
    done = { value: await work(tx) };
    throw new Error('This transaction only verifies the outbox.');
  };
  // A library may wrap the error, so it is known by the work having ended.
  return runner.run(workAndFail).catch((error: unknown) => {
    if (done === undefined) throw error;
    return done.value;
  });
}

/** A process without a relay may have a role that can only store. */
function unlessOnlyStoring(hasRelay: boolean): (error: unknown) => void {
  return (error) => {
    if (hasRelay || !isDenied(error)) throw error;
  };
}

function refuseRelaying(step: string): never {
  throw new Error(
    `A relay couldn't ${step} a row that the outbox stored. No policy, rule or trigger may limit ` +
      'what this role does in the table, and the adapter\'s "query" must give rows unchanged.',
  );
}
