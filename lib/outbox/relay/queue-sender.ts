import {
  bytesOf,
  checkBullmqAccepts,
  isQueueUnavailable,
  RefusedJobsError,
  type BuiltJob,
  type Producer,
} from '../../bullmq/for-outbox';
import { RETRY_DELAY_MS } from '../../core/util/async';
import { takeJobs } from '../store/row-format';
import type { Deduplication } from './deduplication';
import type { RedisMemory } from './redis-memory';
import type { ErrorReporter } from './reporter';

/** Why the queue didn't take a job, or why a row couldn't be read. */
export interface Failure {
  readonly error: unknown;
  /** Whether the queue failed, as when it is full. Otherwise the fault is in the row. */
  readonly isQueueError: boolean;
  /** If the queue takes no jobs at all, this is when it is tried again, by `performance.now()`. */
  readonly retryAt?: number | undefined;
}

const FIRST_SEND_BYTES = 64 * 2 ** 10;
const MAX_SEND_BYTES = 4 * 2 ** 20;

const MAX_BACKOFF_MS = 8000;
/** One success doesn't reset the backoff, or the relay would keep a nearly full Redis full. */
const BACKOFF_RESET_MS = 30_000;

/**
 * Sends jobs to one queue, as fast as that queue can take them. Each send must end within the
 * queue's timeout, so its size follows the speed of the link. When the queue is down or full, the
 * sender backs off, and then begins again with a single job.
 */
export class QueueSender {
  private sendBytes = FIRST_SEND_BYTES;
  private backoffMs = 0;
  /** The latest failure of the whole queue. */
  private outage: (Failure & { retryAt: number }) | undefined;

  constructor(
    readonly producer: Producer,
    readonly deduplication: Deduplication,
    private readonly redisMemory: RedisMemory | undefined,
    private readonly timeoutMs: number,
    private readonly reporter: ErrorReporter,
  ) {}

  /** How much longer it sends nothing, in milliseconds. */
  get backoffLeftMs(): number {
    return Math.max((this.outage?.retryAt ?? 0) - performance.now(), 0);
  }

  /** Lets the next send go ahead, whatever the backoff. */
  endBackoff(): void {
    this.outage = undefined;
  }

  /**
   * Sends the jobs, and records the failure of each one that the queue didn't take. `beforeSend` is
   * awaited before each request to the queue.
   */
  async send(
    jobs: readonly BuiltJob[],
    failures: Map<BuiltJob, Failure>,
    beforeSend: () => Promise<void>,
  ): Promise<void> {
    let sentCount = 0;
    while (sentCount < jobs.length && this.backoffLeftMs === 0) {
      await beforeSend();
      const some = await this.takeThoseThatFit(takeJobs(jobs, sentCount, this.sendBytes));
      if (some.length === 0) break;
      sentCount += some.length;
      await this.sendTogether(some, failures);
    }
    for (const job of jobs.slice(sentCount)) failures.set(job, this.outage!);
  }

  /** If the queue has room for none of the jobs, this backs off. */
  private async takeThoseThatFit(jobs: BuiltJob[]): Promise<BuiltJob[]> {
    if (this.redisMemory === undefined) return jobs;
    try {
      return await this.redisMemory.takeThoseThatFit(jobs);
    } catch (error) {
      this.backOff(error);
      return [];
    }
  }

  private async sendTogether(jobs: BuiltJob[], failures: Map<BuiltJob, Failure>): Promise<void> {
    const startedAt = performance.now();
    try {
      await this.producer.send(jobs.map((job) => this.deduplication.applyTo(job)));
      this.adjustSendBytes(bytesOf(jobs), performance.now() - startedAt);
    } catch (error) {
      await this.recordFailures(jobs, error, failures);
    }
  }

  private async recordFailures(
    jobs: BuiltJob[],
    error: unknown,
    failures: Map<BuiltJob, Failure>,
  ): Promise<void> {
    if (isQueueUnavailable(error)) {
      if (this.backoffLeftMs === 0) this.backOff(error);
      for (const job of jobs) failures.set(job, this.outage!);
    } else if (error instanceof RefusedJobsError) {
      for (const [index, reason] of error.reasons.entries()) {
        if (reason !== undefined) failures.set(jobs[index], { error: reason, isQueueError: false });
      }
    } else if (jobs.length === 1) {
      failures.set(jobs[0], { error, isQueueError: hasValidOptions(jobs[0]) });
    } else {
      // The error doesn't say which job caused it, so each is sent alone. The queue ignores a repeat.
      await Promise.all(jobs.map((job) => this.sendTogether([job], failures)));
    }
  }

  private adjustSendBytes(bytes: number, elapsedMs: number): void {
    if (elapsedMs > this.timeoutMs / 2) {
      this.sendBytes = bytes / 2;
    } else if (elapsedMs < this.timeoutMs / 4) {
      this.sendBytes = Math.min(Math.max(this.sendBytes, 2 * bytes), MAX_SEND_BYTES);
    }
  }

  private backOff(error: unknown): void {
    const now = performance.now();
    const isNewOutage = this.outage === undefined || now > this.outage.retryAt + BACKOFF_RESET_MS;
    this.backoffMs = isNewOutage ? RETRY_DELAY_MS : Math.min(2 * this.backoffMs, MAX_BACKOFF_MS);
    this.outage = { error, isQueueError: true, retryAt: now + this.backoffMs };
    this.sendBytes = 0;
    this.reporter.reportUnavailableQueue(this.producer.queueName, error);
  }
}

function hasValidOptions({ name, opts, data }: BuiltJob): boolean {
  try {
    checkBullmqAccepts(name, opts, JSON.stringify(data));
    return true;
  } catch {
    return false;
  }
}
