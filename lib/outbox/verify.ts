import { randomUUID } from 'node:crypto';
import { withTimeout } from '../core/util/async';
import { messageOf } from '../core/util/describe';
import { warnOnce } from '../core/util/log';
import { mutexForSingleClient } from './connections';
import { detached } from './detached';
import type { InboxTable } from './inbox/table';
import { runTransaction, type OpenTransaction, type TransactionWork } from './runner';
import { isDenied, isSyntaxError } from './store/errors';
import { createMarkerPayload } from './store/row-format';
import type { Store } from './store/store';

/** Runs work in a transaction. */
type RunInTransaction = <T>(work: TransactionWork<T>) => Promise<T>;

/** A connection that is open already answers within this time and a few round trips. */
const OPEN_CONNECTION_WAIT_MS = 200;

/** Throws an error that says what to fix, unless the table and the adapter do all that the outbox needs. */
export async function verify(store: Store, inbox: InboxTable | undefined): Promise<void> {
  const { database, runner, table, locator, hasRelay } = store;
  await runner.run((tx) => table.checkColumns(tx)).catch(explainSyntaxError);
  await locator.locateForVerify();
  await checkRollback(store).catch(explainSyntaxError);
  if (runner.mutex === undefined && (await sharesConnection(store))) {
    runner.mutex = mutexForSingleClient(database, store.queue.logger);
  }
  await detached(() => checkRelaying(store)).catch(onRelayCheckFailure(store));
  if (hasRelay) await detached(() => checkUpdating(store)).catch(onUpdateCheckFailure(store));
  if (inbox !== undefined) await checkInbox(store, inbox);
}

/** Stores a row in a transaction that `open` begins, and rolls that back. */
export async function checkCanStore(
  { runner, inserter }: Store,
  open: OpenTransaction,
): Promise<void> {
  const { timeoutMs, mutex } = runner;
  const run: RunInTransaction = (work) => runTransaction(open, work, { timeoutMs, mutex });
  await runAndRollBack(run, (tx) => inserter.insertOrThrow(tx, createMarkerPayload('')));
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
async function checkRollback({ runner, table, inserter }: Store): Promise<void> {
  // It names no queue, so no relay deletes it before it is looked for.
  const payload = createMarkerPayload('');
  const run: RunInTransaction = (work) => runner.run(work);
  const id = await runAndRollBack(run, async (tx) => {
    await inserter.insert(tx, payload);
    return table.find(tx, payload);
  });
  if (id === undefined) {
    throw new Error(
      'A row that the outbox stored was not there. The adapter\'s "query" must run each ' +
        'statement with its values, and return the promise of that. No policy may hide rows.',
    );
  }

  // On SQLite, another row may have that id by now.
  const [row] = await runner.run((tx) => table.read(tx, [id]));
  if (row?.payload !== payload) return;
  await runner.run((tx) => table.delete(tx, [id]));
  throw new Error(
    'A row that the outbox stored outlived a rollback. The adapter\'s "query" must run on the ' +
      'tx that it is given, and its "transaction" must roll back when the work rejects. Two ' +
      'transactions must not share a connection.',
  );
}

/** Begins a transaction while another is open, and tells whether it got that one's connection. */
async function sharesConnection({ runner, table }: Store): Promise<boolean> {
  const startedAt = performance.now();
  let second: Promise<string> | undefined;
  const isShared = await runner.run(async (tx, deadline) => {
    const first = await table.connectionId(tx);
    const wait = OPEN_CONNECTION_WAIT_MS + 2 * (performance.now() - startedAt);
    second = detached(() => runner.run((other) => table.connectionId(other)));
    // With a pool of one connection it has to wait for the first, which is fine.
    return first === (await deadline.pauseFor(() => withTimeout(wait, second!)));
  });
  await second;
  return isShared;
}

/** Runs a relay's statements on a row that no other transaction ever sees. */
async function checkRelaying({ runner, table, queue }: Store): Promise<void> {
  const payload = createMarkerPayload(queue.name);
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
  await runner.runReadCommitted(relayOneRow);
}

/** Runs the statement that a relay needs only when the queue takes some of a row's jobs. */
async function checkUpdating({ runner, table, queue }: Store): Promise<void> {
  const payload = createMarkerPayload(queue.name);
  const run: RunInTransaction = (work) => runner.runReadCommitted(work);
  await runAndRollBack(run, async (tx) => {
    await table.insert(tx, payload);
    const id = (await table.find(tx, payload)) ?? refuseRelaying('find');
    await table.updatePayload(tx, { id, payload });
  });
}

function onUpdateCheckFailure({ queue }: Store): (error: unknown) => void {
  return (error) =>
    warnOnce(
      "The outbox's relay can't update a row. It needs that only when the queue refuses some of a " +
        `row's jobs, and would then fail until the row is fixed. ${messageOf(error)}`,
      queue.logger,
    );
}

/** Runs the inbox's statements, and leaves its table as it was. */
async function checkInbox(store: Store, inbox: InboxTable): Promise<void> {
  const { runner } = store;
  await runner.run((tx) => inbox.checkColumns(tx));
  const run: RunInTransaction = (work) => runner.run(work);
  const detectsRepeat = await runAndRollBack(run, async (tx) => {
    const id = randomUUID();
    const isFirst = await inbox.claim(tx, id, randomUUID());
    const isFirstAgain = await inbox.claim(tx, id, randomUUID());
    return isFirst && !isFirstAgain;
  });
  if (!detectsRepeat) {
    throw new Error("The inbox can't tell a repeat. Create its table from Outbox.inboxSchema.");
  }
  const deleting = detached(() => runner.runReadCommitted((tx) => inbox.checkCanDelete(tx)));
  await deleting.catch(onRelayCheckFailure(store));
}

/** Runs the work in a transaction that then fails on purpose, and gives the work's value. */
async function runAndRollBack<T>(
  run: RunInTransaction,
  work: (tx: unknown) => Promise<T>,
): Promise<T> {
  let done: { value: T } | undefined;
  const workAndFail = async (tx: unknown): Promise<never> => {
    done = { value: await work(tx) };
    throw new Error('This transaction only verifies the outbox.');
  };
  // A library may wrap that error, so `done` tells it from a real failure.
  return run(workAndFail).catch((error: unknown) => {
    if (done === undefined) throw error;
    return done.value;
  });
}

/** Handles the failure of a check that only a relay must pass. Without one, it is only a warning. */
function onRelayCheckFailure({ hasRelay, queue }: Store): (error: unknown) => void {
  return (error) => {
    if (hasRelay) throw error;
    // Such a process often has a role with fewer privileges, on purpose.
    if (isDenied(error)) return;
    const problem = 'A relay, or outbox.flush, would fail with this database.';
    warnOnce(`${problem} ${messageOf(error)}`, queue.logger);
  };
}

function refuseRelaying(step: string): never {
  throw new Error(
    `A relay couldn't ${step} a row that the outbox stored. No policy, rule or trigger may limit ` +
      'what this role does in the table, and the adapter\'s "query" must give rows unchanged.',
  );
}
