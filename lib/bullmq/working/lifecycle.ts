import { RETRY_DELAY_MS, sleep, withTimeout, type WorkCounter } from '../../core/util/async';
import { nextLoopIteration } from '../../core/util/runtime';
import type { Job, Worker } from '../bullmq-types';
import type { Settings } from '../options/common';
import {
  aroundFetching,
  dropConnections,
  limitWaitForJob,
  replaceBackend,
  stopReconnecting,
  trackListeners,
  whenJobsAreNoted,
  whenStarted,
} from '../undocumented';
import { startHeartbeat } from './heartbeat';

/** Makes a worker, sees it through failed starts, and gives it a `close` that always returns. */
export class Lifecycle {
  worker!: Worker;
  private hasStarted = false;
  private isClosing = false;
  private readonly starting: Promise<void>;
  private closingGently: Promise<void> | undefined;
  private readonly closeByForce: () => Promise<void>;
  private leaveClient: () => void;

  constructor(
    createWorker: () => Worker,
    private readonly settings: Settings,
    private readonly activity: WorkCounter,
  ) {
    this.leaveClient = trackListeners(settings.passed.connection, () => {
      this.worker = createWorker();
    });
    const { worker } = this;
    const close = worker.close.bind(worker);
    limitWaitForJob(worker);
    const stopHeartbeat = startHeartbeat(worker, settings.patience);
    this.closeByForce = () => {
      stopHeartbeat();
      return withTimeout(settings.timeout, close(true)).finally(this.leaveClient);
    };
    worker.close = (force) => this.close(force);
    this.starting = this.start();
    aroundFetching(worker, (fetch) => this.fetch(fetch));
  }

  /** Resolves when the worker has its connections, or is closing. */
  private async start(): Promise<void> {
    const { worker } = this;
    let isRestart = false;
    while (!(await this.tryToStart())) {
      await sleep(RETRY_DELAY_MS);
      if (this.isClosing) return;
      this.leaveClient = trackListeners(this.settings.passed.connection, () =>
        replaceBackend(worker),
      );
      isRestart = true;
    }
    this.hasStarted = true;
    if (isRestart) worker.emit('ready');
  }

  private async tryToStart(): Promise<boolean> {
    try {
      await whenStarted(this.worker);
      return true;
    } catch (error) {
      this.report(error);
      this.leaveClient();
      dropConnections(this.worker).catch((closingError: unknown) => this.report(closingError));
      return false;
    }
  }

  private async fetch(fetch: () => Promise<Job | undefined>): Promise<Job | undefined> {
    if (!this.hasStarted) {
      await this.starting;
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
    if (force || !this.hasStarted) return this.closeByForce();
    this.closingGently ??= this.windDown().finally(this.closeByForce);
    return this.closingGently;
  }

  /** Takes no more jobs, and waits for those under way; then up to `timeout` for the server. */
  private async windDown(): Promise<void> {
    await this.worker.pause(true);
    // It fails when the connection does. The listeners are still waited for.
    const noted = whenJobsAreNoted(this.worker).catch((error: unknown) =>
      this.worker.emit('error', error as Error),
    );
    // A job that was being fetched may start meanwhile, and work that has ended may start more.
    do {
      await this.activity.untilIdle();
      await withTimeout(this.settings.timeout, noted);
      await nextLoopIteration();
    } while (!this.activity.isIdle);
  }

  private report(error: unknown): void {
    if (!this.isClosing) this.worker.emit('error', error as Error);
  }
}
