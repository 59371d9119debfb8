import { RETRY_DELAY_MS, withTimeout } from '../core/util/async';
import { describe, messageOf } from '../core/util/describe';
import type { Queue } from './bullmq-types';
import { hideRedisCommand, QueueTimeoutError } from './errors';
import {
  forceDisconnect,
  replaceBackend,
  storeQueueSettings,
  trackClientListeners,
  waitUntilConnected,
  watchConnection,
} from './internals';
import type { QueueConfig } from './options/common';
import { bullmq } from './peers';

/** A BullMQ queue and the state of its connection. It keeps trying until it has connected. */
export class QueueConnection {
  /** It is set by `open`, and never replaced, since a dashboard may hold it. */
  queue!: Queue;
  isConnected = false;
  /** The latest connection error. It is reported as the cause of each wait that times out. */
  lastError: unknown;
  private isClosed = false;
  private retryTimer: NodeJS.Timeout | undefined;
  private removeClientListeners!: () => void;
  /** The requests that wait for the connection. */
  private readonly waitingRequests = new Set<() => void>();

  constructor(
    private readonly config: QueueConfig,
    private readonly onConnected: () => void,
  ) {}

  /** Whether `open` has been called. The connection may not be up yet. */
  get wasOpened(): boolean {
    return this.queue !== undefined;
  }

  /** Creates the queue, which starts to connect, unless that has been done. */
  open(): Queue {
    if (this.wasOpened) return this.queue;
    this.checkNotClosed();
    const { name, bullmqOptions, backend } = this.config;
    this.connect(() => {
      this.queue = new (bullmq().Queue)(name, bullmqOptions, backend);
    });
    this.queue.on('error', (error) => this.recordError(error));
    return this.queue;
  }

  /**
   * Runs commands once the connection is up, and rejects at the option `timeout`. They are not sent
   * while it is down, because the client would keep them, and send them long after the timeout.
   */
  async request<T>(runCommands: (queue: Queue) => Promise<T>): Promise<T> {
    this.checkNotClosed();
    const queue = this.open();
    let start!: () => void;
    const started = new Promise<void>((resolve) => {
      start = resolve;
    });
    if (this.isConnected) start();
    else this.waitingRequests.add(start);

    const responding = started.then(async () => ({ value: await runCommands(queue) }));
    try {
      const response = await withTimeout(this.config.timeout, responding);
      if (response === undefined) throw this.timeoutError();
      return response.value;
    } catch (error) {
      throw hideRedisCommand(error);
    } finally {
      this.waitingRequests.delete(start);
    }
  }

  /** Disconnects. It returns within the option `timeout`, even with the server down. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.isConnected = false;
    clearTimeout(this.retryTimer);
    if (!this.wasOpened) return;
    const closed = this.disconnect().then(() => this.queue.close());
    await withTimeout(this.config.timeout, closed);
  }

  /** Says that a wait has timed out, as the end of a sentence about the queue. */
  describeTimeout(problem: 'no connection' | 'no response'): string {
    const detail = this.lastError === undefined ? '' : ` (${messageOf(this.lastError)})`;
    return `timed out, with ${problem} within ${this.config.timeout} ms${detail}`;
  }

  /** `createBackend` makes BullMQ start to connect. */
  private connect(createBackend: () => void, isRetry = false): void {
    const { connection } = this.config.bullmqOptions;
    this.removeClientListeners = trackClientListeners(connection, createBackend);
    waitUntilConnected(this.queue).then(
      () => this.onFirstConnect(isRetry),
      (error: unknown) => this.retryLater(error),
    );
  }

  private onFirstConnect(isRetry: boolean): void {
    if (this.isClosed) return;
    const markDisconnected = (): void => {
      this.isConnected = false;
    };
    watchConnection(this.queue, markDisconnected, () => this.markConnected());
    if (isRetry) storeQueueSettings(this.queue).catch((error) => this.recordError(error));
    this.markConnected();
  }

  private markConnected(): void {
    if (this.isClosed) return;
    this.isConnected = true;
    this.lastError = undefined;
    for (const start of this.waitingRequests) start();
    this.onConnected();
  }

  // A BullMQ backend whose first connection failed never recovers, so it is replaced by a new one.
  private retryLater(error: unknown): void {
    if (this.isClosed) return;
    this.recordError(error);
    const text = `The queue ${describe(this.config.name)} can't connect, and keeps trying`;
    this.config.log.writeThrottled('no connection', { level: 'warn', text, error });
    this.retryTimer = setTimeout(() => {
      this.disconnect().catch((closingError: unknown) => this.recordError(closingError));
      this.connect(() => replaceBackend(this.queue), true);
    }, RETRY_DELAY_MS);
  }

  private recordError(error: unknown): void {
    this.lastError = hideRedisCommand(error);
  }

  private disconnect(): Promise<void> {
    this.removeClientListeners();
    return forceDisconnect(this.queue);
  }

  private checkNotClosed(): void {
    if (this.isClosed) throw new Error('The broadcaster is closed.');
  }

  private timeoutError(): Error {
    const problem = this.isConnected ? 'no response' : 'no connection';
    const message = `The queue ${describe(this.config.name)} ${this.describeTimeout(problem)}.`;
    return new QueueTimeoutError(message, { cause: this.lastError });
  }
}
