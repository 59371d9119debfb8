import { RETRY_DELAY_MS, withTimeout } from '../core/util/async';
import type { Queue } from './bullmq-types';
import { hideRedisCommand } from './errors';
import {
  forceDisconnect,
  trackClientListeners,
  waitUntilConnected,
  watchConnection,
} from './internals';
import type { QueueConfig } from './options/common';
import { bullmq } from './peers';

/** A BullMQ queue and the state of its connection. It keeps trying until it has connected. */
export class QueueConnection {
  /** It is set by `open`, and replaced after each failure to connect. */
  queue!: Queue;
  isConnected = false;
  /** The latest connection error. It is reported as the cause of each send that times out. */
  lastError: unknown;
  private isClosed = false;
  private retryTimer: NodeJS.Timeout | undefined;
  private removeClientListeners!: () => void;

  constructor(
    private readonly config: QueueConfig,
    private readonly onConnected: () => void,
  ) {}

  /** Whether `open` has been called. The connection may not be up yet. */
  get wasOpened(): boolean {
    return this.queue !== undefined;
  }

  /** Creates the queue, which starts to connect. */
  open(): void {
    const { name, bullmqOptions, backend } = this.config;
    this.removeClientListeners = trackClientListeners(bullmqOptions.connection, () => {
      this.queue = new (bullmq().Queue)(name, bullmqOptions, backend);
    });
    this.queue.on('error', (error) => this.recordError(error));
    waitUntilConnected(this.queue).then(
      () => this.onFirstConnect(),
      (error: unknown) => this.retryOpen(error),
    );
  }

  /** Disconnects. It returns within the option `timeout`, even with the server down. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.isConnected = false;
    clearTimeout(this.retryTimer);
    if (this.wasOpened) await this.disconnect();
  }

  private onFirstConnect(): void {
    const markDisconnected = (): void => {
      this.isConnected = false;
    };
    watchConnection(this.queue, markDisconnected, () => this.markConnected());
    this.markConnected();
  }

  private markConnected(): void {
    if (this.isClosed) return;
    this.isConnected = true;
    this.lastError = undefined;
    this.onConnected();
  }

  // A BullMQ queue whose first connection failed never recovers, so it is replaced by a new one.
  private retryOpen(error: unknown): void {
    if (this.isClosed) return;
    this.recordError(error);
    this.retryTimer = setTimeout(() => {
      this.disconnect().catch((closingError: unknown) => this.recordError(closingError));
      this.open();
    }, RETRY_DELAY_MS);
  }

  private recordError(error: unknown): void {
    this.lastError = hideRedisCommand(error);
  }

  private async disconnect(): Promise<void> {
    const { queue } = this;
    this.removeClientListeners();
    const closed = forceDisconnect(queue).then(() => queue.close());
    await withTimeout(this.config.timeout, closed);
  }
}
