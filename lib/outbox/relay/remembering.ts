import { isDeepStrictEqual } from 'node:util';
import { REMEMBERED, type BuiltJob, type QueueInternals } from '../../bullmq/for-outbox';
import { withTimeout } from '../../core/util/async';

const REMEMBERED_FOR = REMEMBERED.age * 1000;
const BETWEEN_CLEAN_UPS = 1000;

/**
 * A relay that dies may send a job twice, so the queue must remember ids for a while. Rows ask for
 * that through `removeOnComplete`, which any relay can pass on. But BullMQ then cleans up as each
 * job ends. On PostgreSQL those clean-ups deadlock, and a Redis that is full of finished jobs takes
 * no job that could end. So this gives each server a cheaper way.
 */
export class Remembering {
  /** Whether it has had jobs kept since its last clean-up. */
  private owesCleanUp = false;
  private nextCleanUpAt = 0;

  constructor(
    private readonly queue: QueueInternals,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** The job as it is to be sent. */
  prepare(job: BuiltJob): BuiltJob {
    const { jobId, removeOnComplete, deduplication, parent } = job.opts;
    if (jobId === undefined || jobId !== job.data.id) return job;
    const opts = { ...job.opts };
    if (isDeepStrictEqual(removeOnComplete, REMEMBERED)) {
      opts.removeOnComplete = this.queue.isOnRedis;
      if (!this.queue.isOnRedis) this.owesCleanUp = true;
    }
    // Redis keeps a small key, which expires. A job has one at most, and none beside a parent.
    const canHaveKey = this.queue.isOnRedis && deduplication === undefined && parent === undefined;
    if (canHaveKey) opts.deduplication = { id: jobId, ttl: REMEMBERED_FOR };
    return { ...job, opts };
  }

  /** Removes old jobs from PostgreSQL, if that is due. It waits the queue's timeout at most. */
  async cleanUp(): Promise<void> {
    if (!this.owesCleanUp || performance.now() < this.nextCleanUpAt) return;
    this.owesCleanUp = false;
    this.nextCleanUpAt = Infinity;
    const cleaning = this.queue.producer.removeCompleted(REMEMBERED_FOR).catch(this.onFailure);
    await withTimeout(this.queue.timeout, cleaning);
    this.nextCleanUpAt = performance.now() + BETWEEN_CLEAN_UPS;
  }
}
