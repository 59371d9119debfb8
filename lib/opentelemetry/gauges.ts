import type {
  BatchObservableResult,
  Meter,
  MeterProvider,
  ObservableGauge,
} from '@opentelemetry/api';
import { ThrottledLog } from '../core/util/throttled-log';

/** What the gauges use of a `QueueBroadcaster`. */
export interface QueueWithCounts {
  counts(): Promise<readonly Counts[]>;
}

/** What the gauges use of an `Outbox`. */
export interface OutboxWithBacklog {
  backlog(): Promise<{ rows: number; oldest: Date | undefined }>;
}

const STATES = ['waiting', 'active', 'delayed', 'failed'] as const;

interface Counts extends Record<(typeof STATES)[number], number> {
  readonly queue: string;
  readonly oldestWaiting: Date | undefined;
}

/** How often to look whether the SDK has started, and so replaced the global provider. */
const PROVIDER_CHECK_MS = 1000;

/** Reports a queue's counts and an outbox's backlog, each time that the SDK collects metrics. */
export class Gauges {
  private readonly log = new ThrottledLog();
  private readonly timer: NodeJS.Timeout;
  private provider: MeterProvider | undefined;
  private readonly removeCallbacks: (() => void)[] = [];

  constructor(
    private readonly getProvider: () => MeterProvider,
    private readonly queue: QueueWithCounts | undefined,
    private readonly outbox: OutboxWithBacklog | undefined,
  ) {
    this.followProvider();
    this.timer = setInterval(() => this.followProvider(), PROVIDER_CHECK_MS).unref();
  }

  stop(): void {
    clearInterval(this.timer);
    this.unregister();
    this.log.flush();
  }

  /** A gauge that was created before the SDK started would never be read. */
  private followProvider(): void {
    const provider = this.getProvider();
    if (provider === this.provider) return;
    this.provider = provider;
    this.unregister();
    const meter = provider.getMeter('earshot');
    if (this.queue !== undefined) this.registerQueue(meter, this.queue);
    if (this.outbox !== undefined) this.registerOutbox(meter, this.outbox);
  }

  private registerQueue(meter: Meter, queue: QueueWithCounts): void {
    const jobs = meter.createObservableGauge('earshot.queue.jobs', {
      description: 'How many jobs a queue has in each state.',
      unit: '{job}',
    });
    const age = meter.createObservableGauge('earshot.queue.oldest_waiting.age', {
      description: 'How long the oldest waiting job has been due.',
      unit: 's',
    });
    this.register(meter, [jobs, age], async (result) => {
      for (const counts of await queue.counts()) {
        const ofQueue = { 'earshot.queue': counts.queue };
        result.observe(age, secondsSince(counts.oldestWaiting), ofQueue);
        for (const state of STATES) {
          result.observe(jobs, counts[state], { ...ofQueue, 'earshot.job.state': state });
        }
      }
    });
  }

  private registerOutbox(meter: Meter, outbox: OutboxWithBacklog): void {
    const rows = meter.createObservableGauge('earshot.outbox.rows', {
      description: 'How many rows the outbox has not yet relayed.',
      unit: '{row}',
    });
    const age = meter.createObservableGauge('earshot.outbox.oldest.age', {
      description: 'How long ago the oldest of those rows was stored.',
      unit: 's',
    });
    this.register(meter, [rows, age], async (result) => {
      const backlog = await outbox.backlog();
      result.observe(rows, backlog.rows);
      result.observe(age, secondsSince(backlog.oldest));
    });
  }

  /** By default the SDK would drop an error of `read` in silence, so it is logged here. */
  private register(
    meter: Meter,
    gauges: ObservableGauge[],
    read: (result: BatchObservableResult) => Promise<void>,
  ): void {
    const text = "The gauges couldn't be read";
    const logError = (error: unknown): void =>
      this.log.writeThrottled('gauges', { level: 'error', text, error });
    const callback = (result: BatchObservableResult): Promise<void> => read(result).catch(logError);
    meter.addBatchObservableCallback(callback, gauges);
    this.removeCallbacks.push(() => meter.removeBatchObservableCallback(callback, gauges));
  }

  private unregister(): void {
    for (const remove of this.removeCallbacks.splice(0)) remove();
  }
}

function secondsSince(date: Date | undefined): number {
  return date === undefined ? 0 : Math.max(Date.now() - date.getTime(), 0) / 1000;
}
