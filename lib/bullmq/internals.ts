import type { EventEmitter } from 'node:events';
import { describe } from '../core/util/describe';
import { isFunction } from '../core/util/values';
import type { Job, JobsOptions, Queue, Worker } from './bullmq-types';
import { bullmq } from './peers';

// Everything that earshot relies on and BullMQ doesn't document. Each item has a spec in
// spec/integration/queue/, most in undocumented.spec.ts, which fails when BullMQ changes it.

/** The members of a worker that are private, or only for subclasses. */
interface WorkerInternals {
  moveToActive(...args: unknown[]): Promise<Job | undefined>;
  whenCurrentJobsFinished(reconnect: boolean): Promise<void>;
}

/** How long BullMQ blocks on Redis at a time, while the queue has a delayed job. */
const MAX_BLOCK_SECONDS = 10;

const internalsOf = (worker: Worker): WorkerInternals => worker as unknown as WorkerInternals;

/**
 * Resolves when a queue or a worker has connected. It rejects if Redis refuses the database number:
 * ioredis would only emit that error and go on in database 0, among another environment's jobs.
 */
export async function waitUntilConnected(queueOrWorker: Queue | Worker): Promise<void> {
  const selectErrors: Error[] = [];
  const recordSelectError = (error: Error & { command?: { name: string } }): void => {
    if (error.command?.name === 'select') selectErrors.push(error);
  };
  const backend = queueOrWorker.getBackend();
  backend.on('error', recordSelectError);
  const stopGuarding = guardPoolClients(queueOrWorker);
  try {
    await queueOrWorker.waitUntilReady();
  } finally {
    backend.off('error', recordSelectError);
    stopGuarding();
  }
  if (selectErrors.length > 0) throw selectErrors[0];
}

/**
 * Listens for the errors of the clients that a pg pool hands out, until the returned function is
 * called. BullMQ checks its schema on a client without a listener, so a link that dropped then
 * would end the process. The error isn't lost, since the client's query rejects with it too.
 */
function guardPoolClients(queueOrWorker: Queue | Worker): () => void {
  const pool: EventEmitter | undefined = Object(queueOrWorker.getBackend().connection).pool;
  if (pool === undefined) return () => {};
  const clients = new Set<EventEmitter>();
  const leaveToQuery = (): void => {};
  const guard = (client: EventEmitter): void => {
    if (!clients.has(client)) client.on('error', leaveToQuery);
    clients.add(client);
  };
  pool.on('acquire', guard);
  return () => {
    pool.off('acquire', guard);
    for (const client of clients) client.off('error', leaveToQuery);
  };
}

/** Gives a queue or a worker new connections, after its first have failed. */
export function replaceBackend(queueOrWorker: Queue | Worker): void {
  (queueOrWorker as unknown as { createBackend(): void }).createBackend();
  const events: EventEmitter = queueOrWorker;
  const backend = queueOrWorker.getBackend();
  backend.on('error', (error) => events.emit('error', error));
  backend.on('close', () => {
    if (queueOrWorker.closing === undefined) events.emit('ioredis:close');
  });
}

/** Stores a queue's settings on its server. BullMQ does that only for the queue's first backend. */
export async function storeQueueSettings(queue: Queue): Promise<void> {
  if (!queue.opts.skipMetasUpdate) await queue.getBackend().setQueueMeta(queue.metaValues);
}

/**
 * Has BullMQ store this reason and stack when it fails the job, in place of the error's own. The
 * error can't be replaced by one with that text, because 'failed' listeners must get the user's.
 */
export function overrideStoredError(job: Job, reason: string, stack: string): void {
  const internals = job as unknown as { updateStacktrace(error: { stack: string }): void };
  const updateStacktrace = internals.updateStacktrace.bind(job);
  const replacement = (): void => {
    job.failedReason = reason;
    updateStacktrace({ stack });
  };
  Object.defineProperty(job, 'updateStacktrace', { value: replacement, configurable: true });
}

/**
 * Wraps each of a worker's requests for its next job. After most errors BullMQ asks again at once,
 * so an error that comes without any I/O would starve the event loop.
 */
export function wrapJobFetch(
  worker: Worker,
  wrapper: (fetch: () => Promise<Job | undefined>) => Promise<Job | undefined>,
): void {
  const internals = internalsOf(worker);
  const fetch = internals.moveToActive.bind(worker);
  internals.moveToActive = (...args) => wrapper(() => fetch(...args));
}

/**
 * Resolves when a paused worker has stored the results of all its jobs. The public methods won't
 * do: `pause` doesn't wait if already paused, and a graceful `close` hangs while the server is
 * down.
 */
export function waitUntilResultsStored(worker: Worker): Promise<void> {
  return internalsOf(worker).whenCurrentJobsFinished(false);
}

/**
 * Stops a worker's blocking connection from reconnecting. BullMQ reopens it after an outage even if
 * the worker is closed, which keeps the process alive. That client is never the user's own.
 */
export function stopReconnecting(worker: Worker): void {
  const disable = (client: object): object => Object.assign(client, { connect: async () => {} });
  // If it never connected, there is nothing to stop, and its error has been emitted.
  worker.getBackend().blockingClient?.then(disable, () => {});
}

/** What earshot uses of the pg client on which a worker LISTENs for jobs. */
export interface ListenClient {
  query(text: string): Promise<unknown>;
  emit(event: 'error', error: Error): unknown;
}

/** Whether a worker waits for jobs by PostgreSQL's LISTEN. */
export function usesPostgresListen(queueOrWorker: Queue | Worker): boolean {
  return isFunction(Object(queueOrWorker.getBackend().connection).getListenClient);
}

/**
 * Returns the client on which a PostgreSQL worker LISTENs now, if any. BullMQ replaces that client
 * only when it emits an error.
 */
export function listenClientOf(worker: Worker): ListenClient | undefined {
  const { listenClient, isClosing } = Object(worker.getBackend().connection);
  return isClosing ? undefined : listenClient;
}

/** Drops the connections at once. A graceful close waits for a server that may never respond. */
export function forceDisconnect(queueOrWorker: Queue | Worker): Promise<void> {
  preventNewListenClient(queueOrWorker);
  return queueOrWorker.getBackend().close(true);
}

/**
 * Keeps a PostgreSQL worker from opening the connection on which it LISTENs. A worker that is closed
 * while it starts would still do that, and the connection would keep the process alive.
 */
export function preventNewListenClient(queueOrWorker: Queue | Worker): void {
  if (!usesPostgresListen(queueOrWorker)) return;
  const { connection } = queueOrWorker.getBackend();
  const neverConnect = (): Promise<never> => new Promise(() => {});
  Object.assign(connection, { getListenClient: neverConnect });
}

/** Calls back whenever a connected queue loses its connection to Redis, and when it reconnects. */
export function watchConnection(
  queue: Queue,
  onDisconnect: () => void,
  onReconnect: () => void,
): void {
  const backend = queue.getBackend();
  backend.on('close', onDisconnect);
  backend.on('ready', onReconnect);
}

/**
 * Runs `attach`, which gives BullMQ the user's client, and returns a function that removes the
 * event listeners that BullMQ added to the client. BullMQ leaves them on a pg pool, and on a
 * node-redis client, where the next error would then end the process.
 */
export function trackClientListeners(connection: unknown, attach: () => void): () => void {
  const client = connection as EventEmitter;
  const list = (): [string | symbol, any][] => {
    if (!isFunction(client?.eventNames)) return [];
    return client
      .eventNames()
      .flatMap((name) => client.listeners(name).map((each): any => [name, each]));
  };
  const before = new Set(list().map(([, listener]) => listener));
  attach();
  const added = list().filter(([, listener]) => !before.has(listener));
  return () => added.forEach(([name, listener]) => client.off(name, listener));
}

/** Runs BullMQ's check of a job's options now. BullMQ itself runs it only once it has connected. */
export function validateJobOptions(name: string, options: JobsOptions, json: string): void {
  const job = { name, opts: options, parentKey: options.parent?.id };
  const { validateOptions } = bullmq().Job.prototype as unknown as Record<string, any>;
  validateOptions.call(job, { data: json });
}

/**
 * Returns why `addBulk` didn't store this job, or `undefined` if it did. Where `add` would throw,
 * `addBulk` only sets the job's id to a negative error code, which is a string on PostgreSQL.
 */
export function bulkAddErrorOf({ id, opts }: Job): Error | undefined {
  if (!/^-[1-9]\d*$/.test(String(id))) return undefined;
  const { ErrorCode } = bullmq();
  const code: (typeof ErrorCode)[keyof typeof ErrorCode] = Number(id);
  if (code === ErrorCode.ParentJobNotExist) {
    return new Error(`its parent job ${describe(opts.parent?.id)} doesn't exist`);
  }
  if (code === ErrorCode.ParentJobCannotBeReplaced) {
    return new Error('a job with its id has another parent');
  }
  return new Error(`BullMQ refused it with ${ErrorCode[code] ?? code}`);
}

/** Returns the names of a queue's own keys. A job with such an id overwrites one, and is lost. */
export function reservedJobIds(): Set<string> {
  const listed = Object.keys(new (bullmq().QueueKeys)().getKeys('queue'));
  return new Set([...listed, 'metrics', 'priority']);
}

/** Whether BullMQ takes this error to mean that the job was moved, and so records no failure. */
export function isControlFlowError(error: Error): boolean {
  const { DelayedError, WaitingChildrenError, WaitingError, RATE_LIMIT_ERROR } = bullmq();
  if (error.message === RATE_LIMIT_ERROR) return true;
  const classes = [DelayedError, WaitingChildrenError, WaitingError];
  return classes.some((type) => error instanceof type || String(error.name) === type.name);
}

/** Whether BullMQ skips a job's retries after this error, which it knows by class or by name. */
export function isUnrecoverable(error: Error): boolean {
  return error instanceof bullmq().UnrecoverableError || error.name === 'UnrecoverableError';
}

/** Returns how long a worker may block on Redis for a job. No response is due before then. */
export function maxBlockingWaitMs(drainDelay = 0): number {
  return Math.max(drainDelay, MAX_BLOCK_SECONDS) * 1000;
}

/**
 * Makes a worker poll for jobs as often on PostgreSQL as on Redis. On PostgreSQL it would otherwise
 * wait for up to an hour, even if its last poll had failed.
 */
export function limitBlockingWait(worker: Worker): void {
  Object.defineProperty(worker, 'maximumBlockTimeout', { value: MAX_BLOCK_SECONDS });
}
