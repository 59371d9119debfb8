import type { EventEmitter } from 'node:events';
import { describe } from '../core/util/describe';
import { isFunction } from '../core/util/values';
import type { Job, JobsOptions, Queue, Worker } from './bullmq-types';
import { bullmq } from './peers';

// All that earshot relies on and BullMQ doesn't document. Each has a spec in
// spec/integration/queue/, most in undocumented.spec.ts, which fails when BullMQ changes it.

/** The members of a worker that are private, or only for subclasses. */
interface WorkerInternals {
  createBackend(): void;
  moveToActive(...args: unknown[]): Promise<Job | undefined>;
  whenCurrentJobsFinished(reconnect: boolean): Promise<void>;
}

/** How long a worker on Redis waits at a time while it knows of a delayed job, in seconds. */
const WAIT_FOR_DELAYED_JOB = 10;

const internalsOf = (worker: Worker): WorkerInternals => worker as unknown as WorkerInternals;

/**
 * Resolves when a queue or a worker has its connections. If Redis refuses the database's number,
 * ioredis only emits that error and goes on in database 0, among another environment's jobs.
 */
export async function whenStarted(owner: Queue | Worker): Promise<void> {
  const refusals: Error[] = [];
  const noteRefusal = (error: Error & { command?: { name: string } }): void => {
    if (error.command?.name === 'select') refusals.push(error);
  };
  const backend = owner.getBackend();
  backend.on('error', noteRefusal);
  await owner.waitUntilReady().finally(() => backend.off('error', noteRefusal));
  if (refusals.length > 0) throw refusals[0];
}

/** Gives a worker new connections. BullMQ remembers a failed start of the old ones for good. */
export function replaceBackend(worker: Worker): void {
  internalsOf(worker).createBackend();
  const backend = worker.getBackend();
  backend.on('error', (error) => worker.emit('error', error));
  backend.on('close', () => worker.closing || worker.emit('ioredis:close'));
}

/**
 * Puts a function around a worker's every request for a job. After most errors BullMQ asks again at
 * once. If the error comes without any I/O, nothing else in the process ever runs.
 */
export function aroundFetching(
  worker: Worker,
  around: (fetch: () => Promise<Job | undefined>) => Promise<Job | undefined>,
): void {
  const internals = internalsOf(worker);
  const fetch = internals.moveToActive.bind(worker);
  internals.moveToActive = (...args) => around(() => fetch(...args));
}

/**
 * Resolves when a paused worker has noted the results of all its jobs. `pause` doesn't wait for
 * that a second time, and a graceful `close` can't be cut short when the server is down.
 */
export function whenJobsAreNoted(worker: Worker): Promise<void> {
  return internalsOf(worker).whenCurrentJobsFinished(false);
}

/**
 * BullMQ reopens the connection that it waits for jobs on after an outage, even once closed, which
 * would keep the process alive. That connection is always the worker's own.
 */
export function stopReconnecting(worker: Worker): void {
  const disable = (client: object): object => Object.assign(client, { connect: async () => {} });
  // If it never connected, there is nothing to stop, and its error has been emitted.
  worker.getBackend().blockingClient?.then(disable, () => {});
}

/** The client of pg's on which a worker listens for jobs, as far as it is used. */
export interface ListeningClient {
  query(text: string): Promise<unknown>;
  emit(event: 'error', error: Error): unknown;
}

/** Whether a worker waits for jobs by PostgreSQL's LISTEN. */
export function listensForJobs(worker: Worker): boolean {
  return isFunction(Object(worker.getBackend().connection).getListenClient);
}

/**
 * The client that such a worker listens on now, if any. BullMQ replaces it when it emits an error,
 * and at no other time.
 */
export function listeningClientOf(worker: Worker): ListeningClient | undefined {
  const { listenClient, isClosing } = Object(worker.getBackend().connection);
  return isClosing ? undefined : listenClient;
}

/** Drops the connections. A polite goodbye waits for a server that may never answer. */
export function dropConnections(owner: Queue | Worker): Promise<void> {
  return owner.getBackend().close(true);
}

/** Tells when a queue that has started loses its connection to Redis, and has it back. */
export function watchConnection(queue: Queue, onLost: () => void, onBack: () => void): void {
  queue.on('ioredis:close', onLost);
  queue.getBackend().on('ready', onBack);
}

/**
 * Runs a step that gives BullMQ a client, and returns a function that removes the listeners which
 * it added to that. BullMQ leaves them on a node-redis client, where the next error then ends the
 * process, and on a pool of pg's.
 */
export function trackListeners(connection: unknown, step: () => void): () => void {
  const client = connection as EventEmitter;
  const list = (): [string | symbol, any][] => {
    if (!isFunction(client?.eventNames)) return [];
    return client
      .eventNames()
      .flatMap((name) => client.listeners(name).map((each): any => [name, each]));
  };
  const before = new Set(list().map(([, listener]) => listener));
  step();
  const added = list().filter(([, listener]) => !before.has(listener));
  return () => added.forEach(([name, listener]) => client.off(name, listener));
}

/** Throws what BullMQ would throw for these options, but only once it had a connection. */
export function validateJobOptions(name: string, options: JobsOptions, json: string): void {
  const job = { name, opts: options, parentKey: options.parent?.id };
  const { validateOptions } = bullmq().Job.prototype as unknown as Record<string, any>;
  validateOptions.call(job, { data: json });
}

/**
 * Why `addBulk` left this job out, if it did. Where `add` would throw, it only gives the job a
 * negative number as its id: on PostgreSQL, as text.
 */
export function refusalOf({ id, opts }: Job): Error | undefined {
  if (!/^-[1-9]\d*$/.test(String(id))) return undefined;
  const { ErrorCode } = bullmq();
  const code = Number(id);
  if (code === ErrorCode.ParentJobNotExist) {
    return new Error(`its parent job ${describe(opts.parent?.id)} doesn't exist`);
  }
  if (code === ErrorCode.ParentJobCannotBeReplaced) {
    return new Error('a job with its id has another parent');
  }
  return new Error(`BullMQ refused it with ${ErrorCode[code] ?? code}`);
}

/** The names of a queue's own keys. A job with one as its id is written over that key, and lost. */
export function reservedJobIds(): Set<string> {
  const listed = Object.keys(new (bullmq().QueueKeys)().getKeys('queue'));
  return new Set([...listed, 'metrics', 'priority']);
}

/** Whether BullMQ takes a thrown error for a sign that the job was moved, and not for a failure. */
export function isSignal(error: Error): boolean {
  const { DelayedError, WaitingChildrenError, WaitingError, RATE_LIMIT_ERROR } = bullmq();
  if (error.message === RATE_LIMIT_ERROR) return true;
  const signals = [DelayedError, WaitingChildrenError, WaitingError];
  return signals.some((Signal) => error instanceof Signal || String(error.name) === Signal.name);
}

/** Whether BullMQ ends a job at this error. It goes by the name too. */
export function isUnrecoverable(error: Error): boolean {
  return error instanceof bullmq().UnrecoverableError || error.name === 'UnrecoverableError';
}

/**
 * How long a worker may ask Redis to wait for a job, in milliseconds. Silence is normal so long.
 */
export function longestWaitForJob(drainDelay = 0): number {
  return Math.max(drainDelay, WAIT_FOR_DELAYED_JOB) * 1000;
}

/**
 * Makes a worker ask for jobs as often on PostgreSQL as on Redis. There it would wait for up to an
 * hour, also after its last look for a waiting job has failed.
 */
export function limitWaitForJob(worker: Worker): void {
  Object.defineProperty(worker, 'maximumBlockTimeout', { value: WAIT_FOR_DELAYED_JOB });
}
