import type { BuiltJob, QueueInternals } from '../../bullmq/for-outbox';
import { decodePayload, encodePayload } from '../store/row-format';
import type { Row } from '../store/table';
import { Deduplication } from './deduplication';
import { QueueSender, type Failure } from './queue-sender';
import { RedisMemory } from './redis-memory';
import type { ErrorReporter } from './reporter';

/** A row that stays in the table, and why. */
export interface FailedRow extends Failure {
  readonly id: number;
  /** If the queues took only some of its jobs, this is a payload with the others. */
  readonly remainingPayload?: string | undefined;
}

/** Sends the jobs of rows, each to its listener's queue. A queue that fails stops only its own jobs. */
export class RowSender {
  private readonly senders = new Map<string, QueueSender>();

  constructor(
    private readonly queue: QueueInternals,
    reporter: ErrorReporter,
  ) {
    for (const [name, producer] of queue.producers) {
      const deduplication = new Deduplication(queue, producer, reporter);
      const memory = queue.isOnRedis ? new RedisMemory(producer.connection) : undefined;
      const sender = new QueueSender(producer, deduplication, memory, queue.timeout, reporter);
      this.senders.set(name, sender);
    }
  }

  /** For how much longer every queue is backing off, in milliseconds. */
  get backoffLeftMs(): number {
    return Math.min(...[...this.senders.values()].map((sender) => sender.backoffLeftMs));
  }

  endBackoff(): void {
    for (const sender of this.senders.values()) sender.endBackoff();
  }

  /** Waits until any of the queues is connected. Rejects at their timeout. */
  async whenConnected(): Promise<void> {
    const producers = [...this.queue.producers.values()];
    if (producers.some(({ connection }) => connection.isConnected)) return;
    await Promise.race(producers.map((producer) => producer.whenConnected()));
  }

  /**
   * Sends the rows' jobs, and returns the rows that failed. `betweenSends` is awaited before each
   * request to a queue but the first.
   */
  async send(rows: readonly Row[], betweenSends?: () => Promise<void>): Promise<FailedRow[]> {
    const failed: FailedRow[] = [];
    const jobsById = new Map<number, BuiltJob[]>();
    for (const { id, payload } of rows) {
      try {
        jobsById.set(id, decodePayload(this.queue.name, payload));
      } catch (error) {
        failed.push({ id, error, isQueueError: false });
      }
    }

    const failures = await this.sendJobs([...jobsById.values()].flat(), betweenSends);
    for (const [id, jobs] of jobsById) {
      const refused = jobs.filter((job) => failures.has(job));
      if (refused.length === 0) continue;
      const remainingPayload =
        refused.length < jobs.length ? encodePayload(this.queue.name, refused) : undefined;
      failed.push({ id, ...failures.get(refused[0])!, remainingPayload });
    }
    return failed;
  }

  /** Removes the finished jobs that were kept only to detect a repeat, if that is due. */
  async removeOldJobs(): Promise<void> {
    for (const { deduplication } of this.senders.values()) await deduplication.removeOldJobs();
  }

  private async sendJobs(
    jobs: BuiltJob[],
    betweenSends?: () => Promise<void>,
  ): Promise<Map<BuiltJob, Failure>> {
    let isFirstSend = true;
    const beforeSend = async (): Promise<void> => {
      if (!isFirstSend) await betweenSends?.();
      isFirstSend = false;
    };
    const failures = new Map<BuiltJob, Failure>();
    for (const [name, sender] of this.senders) {
      const ofQueue = jobs.filter(({ data }) => this.queue.router.queueOf(data.listener) === name);
      await sender.send(ofQueue, failures, beforeSend);
    }
    return failures;
  }
}
