import { QueueTimeoutError, type BuiltJob, type Producer } from '../../bullmq/for-outbox';

/** This much is enough for a new worker's connections and scripts. */
const RESERVED_BYTES = 2 ** 20;
/** What Redis needs for a job besides its data, at a generous guess. */
const BYTES_PER_JOB = 1000;
const CHECK_INTERVAL_MS = 1000;

/**
 * Keeps the relay from filling a Redis to its `maxmemory`. Taking a job is a write, so on a full
 * Redis no worker can start, and then nothing frees any memory.
 */
export class RedisMemory {
  /** How much the relay may send before it asks Redis again. */
  private allowedBytes = 0;
  private nextCheckAt = 0;

  constructor(private readonly connection: Producer['connection']) {}

  /** Returns as many of the jobs as Redis has room for, from the first on. Rejects if that is none. */
  async takeThoseThatFit(jobs: BuiltJob[]): Promise<BuiltJob[]> {
    // Without a connection the send fails anyway, with a better error.
    if (!this.connection.isConnected) return jobs;
    if (sizeInRedis(jobs[0]) > this.allowedBytes || performance.now() >= this.nextCheckAt) {
      // Half is left for other relays, and for the error of the guess.
      this.allowedBytes = ((await this.readFreeBytes()) - RESERVED_BYTES) / 2;
      this.nextCheckAt = performance.now() + CHECK_INTERVAL_MS;
    }
    const fitting = [];
    for (const job of jobs) {
      if (sizeInRedis(job) > this.allowedBytes) break;
      this.allowedBytes -= sizeInRedis(job);
      fitting.push(job);
    }
    if (fitting.length > 0) return fitting;
    throw new Error('OOM: Redis is near its maxmemory, and the rest is left to the workers.');
  }

  private async readFreeBytes(): Promise<number> {
    try {
      const info = await this.connection.request(async (queue) => {
        const client = await queue.getBackend().client;
        return client.info();
      });
      return freeBytesIn(info);
    } catch (error) {
      if (error instanceof QueueTimeoutError) throw error;
      // An ACL may deny INFO. If the cause is another, the send meets it too, and reports it.
      return Infinity;
    }
  }
}

function sizeInRedis(job: BuiltJob): number {
  return job.bytes + BYTES_PER_JOB;
}

/** On a Cluster, INFO may come from another node than the queue's. With eviction, Redis never fills. */
function freeBytesIn(info: string): number {
  const field = (name: string): string | undefined =>
    new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  const maxBytes = Number(field('maxmemory'));
  const canFill = maxBytes > 0 && field('maxmemory_policy') === 'noeviction';
  if (!canFill || field('cluster_enabled') === '1') return Infinity;
  return maxBytes - Number(field('used_memory'));
}
