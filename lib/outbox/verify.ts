import { randomUUID } from 'node:crypto';
import { withTimeout } from '../core/util/async';
import { messageOf } from '../core/util/describe';
import { warnOnce } from '../core/util/log';
import type { Database } from './database';
import { detached } from './detached';
import type { Home } from './home';
import type { Notes } from './inbox/notes';
import { writeProbe } from './row-format';
import { isDenied, isSyntaxError } from './sql/errors';
import type { Table } from './sql/table';
import type { OwnTransactions } from './transactions/own-transactions';
import { transact, type Open } from './transactions/transact';
import { turnsForSingleClient } from './transactions/turns';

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

/** Throws what to mend, unless the table and the adapter do all that the outbox needs. */
export async function verify(parts: Parts): Promise<void> {
  const { database, own, table, home } = parts;
  await own.run((tx) => table.checkShape(tx)).catch(explainSyntaxError);
  await home.settle();
  await checkRollback(parts).catch(explainSyntaxError);
  if (own.turns === undefined && (await sharesConnection(parts))) {
    own.turns = turnsForSingleClient(database);
  }
  await detached(() => checkRelaying(parts)).catch(unlessOnlyStoring(parts.hasRelay));
  if (parts.hasRelay) await detached(() => checkRewriting(parts)).catch(warnOfRewriting);
  if (parts.notes !== undefined) await checkNotes(parts, parts.notes);
}

/** Stores a row in a transaction that `open` begins, and has that fail. */
export async function checkCanStore(
  { own, home }: Pick<Parts, 'own' | 'home'>,
  open: Open,
): Promise<void> {
  const terms = { limit: own.patience, turns: own.turns };
  const opened: Runner = { run: (work) => transact(open, work, terms) };
  await runAndRollBack(opened, (tx) => home.insertAtHome(tx, writeProbe('')));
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

/** Begins a transaction while another is open, and tells whether it got that one's connection. */
async function sharesConnection({ own, table }: Parts): Promise<boolean> {
  const startedAt = performance.now();
  let second: Promise<string> | undefined;
  const isShared = await own.run(async (tx, deadline) => {
    const first = await table.connectionId(tx);
    const wait = AT_ONCE + 2 * (performance.now() - startedAt);
    second = detached(() => own.run((other) => table.connectionId(other)));
    // With a pool of one connection it has to wait for the first, which is sound.
    return first === (await deadline.without(() => withTimeout(wait, second!)));
  });
  await second;
  return isShared;
}

/** Runs a relay's statements on a row that no other transaction ever sees. */
async function checkRelaying({ own, table, queueName }: Parts): Promise<void> {
  const payload = writeProbe(queueName);
  const relayOneRow = async (tx: unknown): Promise<void> => {
    await table.insert(tx, payload);
    const id = (await table.find(tx, payload)) ?? refuseRelaying('find');
    const { ids } = await table.listAfter(tx, id - 1, false);
    if (!ids.includes(id)) refuseRelaying('lock');
    const [row] = await table.read(tx, [id]);
    if (row?.payload !== payload) refuseRelaying('read');
    await table.delete(tx, [id]);
    const left = await table.read(tx, [id]);
    if (left.length > 0) refuseRelaying('delete');
  };
  await own.runLocking(relayOneRow);
}

/** Runs the statement that a relay needs only when the queue takes some of a row's jobs. */
async function checkRewriting({ own, table, queueName }: Parts): Promise<void> {
  const payload = writeProbe(queueName);
  const locking: Runner = { run: (work) => own.runLocking(work) };
  await runAndRollBack(locking, async (tx) => {
    await table.insert(tx, payload);
    const id = (await table.find(tx, payload)) ?? refuseRelaying('find');
    await table.rewrite(tx, { id, payload });
  });
}

function warnOfRewriting(error: unknown): void {
  warnOnce(
    "The outbox's relay can't update a row. It needs that only when the queue refuses some of a " +
      `row's jobs, and would then fail until the row is mended. ${messageOf(error)}`,
  );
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

/** A process without a relay only stores rows, so it needs nothing that a relay does. */
function unlessOnlyStoring(hasRelay: boolean): (error: unknown) => void {
  return (error) => {
    if (hasRelay) throw error;
    // Such a process often has a role with fewer privileges, on purpose.
    if (isDenied(error)) return;
    warnOnce(`A relay, or outbox.flush, would fail with this database. ${messageOf(error)}`);
  };
}

function refuseRelaying(step: string): never {
  throw new Error(
    `A relay couldn't ${step} a row that the outbox stored. No policy, rule or trigger may limit ` +
      'what this role does in the table, and the adapter\'s "query" must give rows unchanged.',
  );
}
