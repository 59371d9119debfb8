import { pendingWork } from '../core/broadcasters/pending-work';
import { core } from '../core/operations';
import type { Jobs } from './jobs';
import { logError } from './logger';
import type { Transactions } from './transactions';

const DEFAULT_DRAIN_TIMEOUT_MS = 10_000;

/** The steps that finish an application's work while it closes, in the order in which they run. */
export class GracefulShutdown {
  /** How long each wait may take: the option `drainTimeout`. */
  timeoutMs = DEFAULT_DRAIN_TIMEOUT_MS;
  private hasTimedOut = false;
  private hasWorkSinceTimeout = false;

  constructor(
    private readonly transactions: Transactions,
    private readonly getJobs: () => Jobs | undefined,
  ) {}

  /** Waits for running jobs and background listeners, while all providers are still open. */
  async stopWorkers(): Promise<void> {
    await this.getJobs()?.workers.close();
    await this.drain();
  }

  /** Stops the outbox's relay, before the database closes. */
  async stopRelay(): Promise<void> {
    await this.drain();
    await this.getJobs()?.endRelay();
  }

  /** Waits for the transactions of the last requests, and for the listeners that they started. */
  async waitForRequests(): Promise<void> {
    await this.transactions.untilEnded(this.timeoutMs);
    // New work since a timeout suggests that the application was busy, not stuck, so wait again.
    if (this.hasWorkSinceTimeout) this.reset();
    await this.drain();
  }

  /** Waits until every broadcast so far has reached its listeners or the queue. */
  async flushBroadcasts(): Promise<void> {
    await this.drain();
    await this.getJobs()?.relayLateRows(this.timeoutMs);
  }

  /** Forgets an earlier timeout, so that the next step waits again. */
  reset(): void {
    this.hasTimedOut = false;
    this.hasWorkSinceTimeout = false;
    pendingWork.watchers.delete(this.onNewWork);
  }

  /**
   * Waits for background listeners, unless an earlier wait has timed out. A timeout is only logged,
   * because before Nest 12 an error here would keep the providers from closing.
   */
  private async drain(): Promise<void> {
    if (this.hasTimedOut) return;
    try {
      await core.drain({ timeout: this.timeoutMs });
    } catch (error) {
      this.hasTimedOut = true;
      pendingWork.watchers.add(this.onNewWork);
      logError('The application closes with work under way', error);
    }
  }

  private readonly onNewWork = (): void => {
    this.hasWorkSinceTimeout = true;
  };
}
