import { RETRY_DELAY_MS, sleep, withTimeout } from '../../core/util/async';
import { describe } from '../../core/util/describe';
import { nextLoopIteration } from '../../core/util/runtime';
import type { Job, Worker } from '../bullmq-types';
import {
  forceDisconnect,
  limitBlockingWait,
  listenClientOf,
  preventNewListenClient,
  replaceBackend,
  stopReconnecting,
  trackClientListeners,
  usesPostgresListen,
  waitUntilConnected,
  waitUntilResultsStored,
  wrapJobFetch,
} from '../internals';
import type { QueueConfig } from '../options/common';
import type { WorkerTools } from './attempt';
import type { Processor } from './processor';

/** Creates a worker, retries until it has connected, and gives it a `close` that always returns. */
export class WorkerLifecycle {
  worker!: Worker;
  private hasConnected = false;
  private readonly connecting: Promise<void>;
  private gracefulClose: Promise<void> | undefined;
  private readonly forceClose: () => Promise<void>;
  private removeClientListeners: () => void;

  constructor(
    newWorker: () => Worker,
    private readonly config: QueueConfig,
    private readonly tools: WorkerTools,
    private readonly processor: Processor,
    private readonly closeTimeoutMs: number | undefined,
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
      preventNewListenClient(worker);
      return withTimeout(config.timeout, bullmqClose(true)).finally(this.removeClientListeners);
    };
    worker.close = (force) => this.close(force);
    this.connecting = this.connect();
    wrapJobFetch(worker, (fetch) => this.fetchJob(fetch));
  }

  private get isClosing(): boolean {
    return this.processor.isClosing;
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
    if (!this.hasConnected) await this.connecting;
    if (this.isClosing) return undefined;
    try {
      return await fetch();
    } catch (error) {
      if (!this.isClosing) await sleep(RETRY_DELAY_MS);
      throw error;
    }
  }

  private close(force = false): Promise<void> {
    this.processor.isClosing = true;
    stopReconnecting(this.worker);
    if (force || !this.hasConnected) return this.forceClose();
    this.gracefulClose ??= this.finishRunningJobs().finally(this.forceClose);
    return this.gracefulClose;
  }

  /**
   * Stops taking jobs, and waits for the running listeners, up to the option `closeTimeout`. Then it
   * waits for the server to store their results, but only up to the option `timeout`.
   */
  private async finishRunningJobs(): Promise<void> {
    await this.worker.pause(true);
    // This rejects if the connection fails, and the listeners must still be waited for then.
    const resultsStored = waitUntilResultsStored(this.worker).catch((error: unknown) =>
      this.worker.emit('error', error as Error),
    );
    const finished = this.untilIdle(resultsStored);
    if (this.closeTimeoutMs === undefined) return finished;

    const closedByForce = new Promise<void>((resolve) => this.worker.once('closed', resolve));
    const ended = Promise.race([finished, closedByForce]).then(() => true);
    if (await withTimeout(this.closeTimeoutMs, ended)) return;
    this.putRunningJobsBack();
    await withTimeout(this.config.timeout, resultsStored);
  }

  private async untilIdle(resultsStored: Promise<unknown>): Promise<void> {
    const { activeWork } = this.tools;
    // A job that was being fetched may start meanwhile, and work that has ended may start more.
    do {
      await activeWork.untilIdle();
      await withTimeout(this.config.timeout, resultsStored);
      await nextLoopIteration();
    } while (!activeWork.isIdle);
  }

  private putRunningJobsBack(): void {
    const { activeWork, log } = this.tools;
    const worker = `The worker for the queue ${describe(this.config.name)}`;
    const problem = `${worker} is closing, and has waited ${this.closeTimeoutMs} ms for its jobs.`;
    const hasWork = !activeWork.isIdle;
    const jobCount = this.processor.putRunningJobsBack(new Error(problem));
    const outcome =
      jobCount > 0
        ? `Those still running (${jobCount}) are aborted, and go back to the queue.`
        : 'It stops waiting for an onFinalFailure, or for work that a listener has started.';
    if (hasWork) log.write({ level: 'warn', text: `${problem} ${outcome}` });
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
