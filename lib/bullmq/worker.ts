import type { Job, Worker, WorkerOptions } from 'bullmq';
import { describe } from '../support/describe';
import { isObject } from '../support/values';
import type { JobFormat } from './job-format';
import { readOptions, type CommonOptions } from './options';
import { bullmq } from './peers';

/** The options of `startWorker`. Those not named here are BullMQ's, and pass through. */
export interface StartWorkerOptions extends CommonOptions, Omit<WorkerOptions, 'connection'> {}

/** How many listeners a worker is running, and what to do when none is left. */
interface Activity {
  running: number;
  onIdle(): void;
}

// BullMQ's default of 1 fails a job for good at its second crash. A limit remains, for a job that
// itself kills workers.
const MAX_STALLED_COUNT = 20;
const REPEAT_ERRORS_AFTER = 60_000;

/**
 * Starts a BullMQ worker that calls the listeners for a `QueueBroadcaster`'s jobs. Its `close()`
 * waits for the listeners that are running, and returns even with the server down.
 * @example const worker = startWorker({ connection, listeners: { mailer }, concurrency: 20 });
 */
export function startWorker(options: StartWorkerOptions): Worker {
  const { name, format, backend, timeout, rest } = readOptions(options);
  const activity: Activity = { running: 0, onIdle() {} };
  const worker = new (bullmq().Worker)(
    name,
    (job) => handle(format, job, activity),
    { maxStalledCount: MAX_STALLED_COUNT, ...rest },
    backend!,
  );

  // BullMQ's graceful close waits for the server without end, and can't be cut short once begun.
  const closeByForce = worker.close.bind(worker, true);
  let closing: Promise<void> | undefined;
  worker.close = (force = false) => {
    stopReconnecting(worker);
    return force
      ? closeByForce()
      : (closing ??= windDown(worker, activity, timeout).finally(closeByForce));
  };
  logErrors(worker);
  return worker;
}

async function handle(format: JobFormat, job: Job, activity: Activity): Promise<void> {
  let call;
  try {
    call = format.read(job.data);
  } catch (error) {
    // Trying again would change nothing.
    throw new (bullmq().UnrecoverableError)((error as Error).message);
  }
  activity.running++;
  try {
    await call();
  } catch (error) {
    throw storable(error);
  } finally {
    if (--activity.running === 0) activity.onIdle();
  }
}

/**
 * BullMQ stores the `message` and `stack` of whatever is thrown, and PostgreSQL refuses NUL in
 * them.
 */
function storable(error: unknown): unknown {
  if (!isObject(error) || !('stack' in error)) {
    return new Error(`The listener threw ${describe(error)}.`, { cause: error });
  }
  if (!`${error.message}${error.stack}`.includes('\0')) return error;
  const [message, stack] = [error.message, error.stack].map((text) =>
    String(text).replaceAll('\0', '\\0'),
  );
  return Object.assign(new Error(message, { cause: error }), { name: error.name, stack });
}

// BullMQ reopens the connection that it waits for jobs on after pausing, and after an outage even
// once closed, which would keep the process alive. That connection is always the worker's own.
function stopReconnecting(worker: Worker): void {
  // If it never connected, there is nothing to stop, and its error has been emitted.
  worker.getBackend().blockingClient?.then(
    (client) => Object.assign(client, { connect: async () => {} }),
    () => {},
  );
}

/**
 * Takes no more jobs, and waits for the running listeners; then up to `timeout` for the server to
 * note their results.
 */
async function windDown(worker: Worker, activity: Activity, timeout: number): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const givenUp = new Promise<void>((giveUp) => {
    activity.onIdle = () => {
      clearTimeout(timer);
      timer = setTimeout(() => activity.running === 0 && giveUp(), timeout);
    };
  });
  activity.onIdle();
  try {
    await Promise.race([worker.pause(), givenUp]);
  } finally {
    activity.onIdle = () => {};
    clearTimeout(timer);
  }
}

/**
 * Logs the worker's own errors unless the user listens for them. An outage repeats one error, which
 * is logged once a minute.
 */
function logErrors(worker: Worker): void {
  let last = { text: '', time: 0 };
  worker.on('error', (error) => {
    const text = String(error);
    if (
      worker.listenerCount('error') > 1 ||
      (text === last.text && Date.now() - last.time < REPEAT_ERRORS_AFTER)
    ) {
      return;
    }
    last = { text, time: Date.now() };
    console.error(
      '%s',
      `[earshot] The worker for the queue ${describe(worker.name)} met an error:`,
      error,
    );
  });
}
