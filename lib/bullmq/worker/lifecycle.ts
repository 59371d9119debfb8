import { RETRY_DELAY_MS, sleep, withTimeout, type WorkCounter } from '../../core/util/async';
import { nextLoopIteration } from '../../core/util/runtime';
import type { Job, Worker } from '../bullmq-types';
import {
  forceDisconnect,
  limitBlockingWait,
  listenClientOf,
  replaceBackend,
  stopReconnecting,
  trackClientListeners,
  usesPostgresListen,
  waitUntilConnected,
  waitUntilResultsStored,
  wrapJobFetch,
} from '../internals';
import type { QueueConfig } from '../options/common';

/** Creates a worker, retries until it has connected, and gives it a `close` that always returns. */
export class WorkerLifecycle {
  worker!: Worker;
  private hasConnected = false;
  private isClosing = false;
  private readonly connecting: Promise<void>;
  private gracefulClose: Promise<void> | undefined;
  private readonly forceClose: () => Promise<void>;
  private removeClientListeners: () => void;

  constructor(
    newWorker: () => Worker,
    private readonly config: QueueConfig,
    private readonly activeWork: WorkCounter,
  ) {
    this.removeClientListeners = trackClientListeners(config.bullmqOptions.connection, () => {
      this.worker = newWorker();
    });
    const { worker } = this;
    const bullmqClose = worker.close.bind(worker);
    limitBlockingWait(worker);
    const stopHeartbeat = startHeartbeat(worker, config.responseTimeoutMs);
    this.forceClose = () => {
      stopHeartbeat();
      return withTimeout(config.timeout, bullmqClose(true)).finally(this.removeClientListeners);
    };
    worker.close = (force) => this.close(force);
    this.connecting = this.connect();
    wrapJobFetch(worker, (fetch) => this.fetchJob(fetch));
  }

  /** Resolves when the worker has connected, or is closing. */
  private async connect(): Promise<void> {
    const { worker } = this;
    const { connection } = this.config.bullmqOptions;
    let hasRetried = false;
    while (!(await this.tryToConnect())) {
      await sleep(RETRY_DELAY_MS);
      if (this.isClosing) return;
      this.removeClientListeners = trackClientListeners(connection, () => replaceBackend(worker));
      hasRetried = true;
    }
    this.hasConnected = true;
    // BullMQ emits 'ready' only for the backend that it created itself.
    if (hasRetried) worker.emit('ready');
  }

  private async tryToConnect(): Promise<boolean> {
    try {
      await waitUntilConnected(this.worker);
      return true;
    } catch (error) {
      this.emitUnlessClosing(error);
      this.removeClientListeners();
      forceDisconnect(this.worker).catch((closingError) => this.emitUnlessClosing(closingError));
      return false;
    }
  }

  /** Fetches the next job once connected. After an error it pauses, so BullMQ's loop can't spin. */
  private async fetchJob(fetch: () => Promise<Job | undefined>): Promise<Job | undefined> {
    if (!this.hasConnected) {
      await this.connecting;
      if (this.isClosing) return undefined;
    }
    try {
      return await fetch();
    } catch (error) {
      if (!this.isClosing) await sleep(RETRY_DELAY_MS);
      throw error;
    }
  }

  private close(force = false): Promise<void> {
    this.isClosing = true;
    stopReconnecting(this.worker);
    if (force || !this.hasConnected) return this.forceClose();
    this.gracefulClose ??= this.finishRunningJobs().finally(this.forceClose);
    return this.gracefulClose;
  }

  /**
   * Stops taking jobs, and waits for the running listeners, however long they take. Then it waits
   * for the server to store their results, but only up to the option `timeout`.
   */
  private async finishRunningJobs(): Promise<void> {
    await this.worker.pause(true);
    // This rejects if the connection fails, and the listeners must still be waited for then.
    const resultsStored = waitUntilResultsStored(this.worker).catch((error: unknown) =>
      this.worker.emit('error', error as Error),
    );
    // A job that was being fetched may start meanwhile, and work that has ended may start more.
    do {
      await this.activeWork.untilIdle();
      await withTimeout(this.config.timeout, resultsStored);
      await nextLoopIteration();
    } while (!this.activeWork.isIdle);
  }

  private emitUnlessClosing(error: unknown): void {
    if (!this.isClosing) this.worker.emit('error', error as Error);
  }
}

/**
 * Pings the connection on which a PostgreSQL worker LISTENs for jobs, and returns a function that
 * stops the pings. That connection is otherwise idle, so BullMQ wouldn't notice if it died: no job
 * would wake the worker, and each further LISTEN would time out.
 */
function startHeartbeat(worker: Worker, timeoutMs: number): () => void {
  if (!usesPostgresListen(worker)) return () => {};
  const timer = setInterval(() => void pingListenClient(worker, timeoutMs), timeoutMs).unref();
  return () => clearInterval(timer);
}

async function pingListenClient(worker: Worker, timeoutMs: number): Promise<void> {
  const client = listenClientOf(worker);
  if (client === undefined) return;
  try {
    const response = await withTimeout(timeoutMs, client.query('select 1'));
    if (response === undefined) throw new Error(`The ping timed out after ${timeoutMs} ms.`);
  } catch (cause) {
    const isStillInUse = listenClientOf(worker) === client;
    if (!isStillInUse) return;
    // The 'error' event makes BullMQ replace the client.
    client.emit('error', new Error('The connection that listens for jobs is lost.', { cause }));
  }
}
