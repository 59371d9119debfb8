import { isDeepStrictEqual } from 'node:util';
import {
  COMPLETED_JOB_RETENTION,
  type BuiltJob,
  type Producer,
  type QueueInternals,
} from '../../bullmq/for-outbox';
import { withTimeout } from '../../core/util/async';
import type { ErrorReporter } from './reporter';

/** How long the queue ignores a second job with the same id. */
const DEDUPLICATION_MS = COMPLETED_JOB_RETENTION.age * 1000;
const CLEAN_UP_INTERVAL_MS = 1000;

/**
 * A relay that dies may send a job twice, so the queue must remember ids for a while. A stored job
 * asks for that through `removeOnComplete`, which every version of the relay supports. But BullMQ
 * then cleans up as each job ends. On BullMQ's PostgreSQL backend those clean-ups deadlock, and
 * finished jobs can fill Redis. So this replaces the option. A queue on Redis keeps a small key that
 * expires, and a queue on PostgreSQL keeps finished jobs until `removeOldJobs` deletes them.
 */
export class Deduplication {
  /** Whether PostgreSQL has been told to keep a job since the last clean-up. */
  private needsCleanUp = false;
  private nextCleanUpAt = 0;

  constructor(
    private readonly queue: QueueInternals,
    private readonly producer: Producer,
    private readonly reporter: ErrorReporter,
  ) {}

  /** Returns the job as it is to be sent. One with an id of the user's own stays as it is. */
  applyTo(job: BuiltJob): BuiltJob {
    const { jobId, removeOnComplete, deduplication, parent } = job.opts;
    if (jobId === undefined || jobId !== job.data.id) return job;
    const opts = { ...job.opts };
    if (isDeepStrictEqual(removeOnComplete, COMPLETED_JOB_RETENTION)) {
      opts.removeOnComplete = this.queue.isOnRedis;
      if (!this.queue.isOnRedis) this.needsCleanUp = true;
    }
    // BullMQ allows a job one deduplication key at most, and none if it has a parent.
    const canHaveKey = this.queue.isOnRedis && deduplication === undefined && parent === undefined;
    if (canHaveKey) opts.deduplication = { id: jobId, ttl: DEDUPLICATION_MS };
    return { ...job, opts };
  }

  /** Removes old jobs from PostgreSQL, if that is due. It waits the queue's timeout at most. */
  async removeOldJobs(): Promise<void> {
    if (!this.needsCleanUp || performance.now() < this.nextCleanUpAt) return;
    this.needsCleanUp = false;
    this.nextCleanUpAt = Infinity;
    const removing = this.producer.removeCompleted(DEDUPLICATION_MS).catch((error: unknown) => {
      this.needsCleanUp = true;
      this.reporter.reportFailedCleanUp("the queue's old jobs", error);
    });
    await withTimeout(this.queue.timeout, removing);
    this.nextCleanUpAt = performance.now() + CLEAN_UP_INTERVAL_MS;
  }
}
