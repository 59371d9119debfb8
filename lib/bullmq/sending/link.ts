import { RETRY_DELAY_MS, withTimeout } from '../../core/util/async';
import type { Queue } from '../bullmq-types';
import { hideCommand } from '../hide-command';
import type { Settings } from '../options/common';
import { bullmq } from '../peers';
import { dropConnections, trackListeners, watchConnection, whenStarted } from '../undocumented';

/** A BullMQ queue and the state of its connection. After a failed start, it opens another. */
export class Link {
  queue!: Queue;
  isUp = false;
  /** Why it is down. Connection errors come to light as the cause of the sends that they fail. */
  lastError: unknown;
  private isClosed = false;
  private reopening: NodeJS.Timeout | undefined;
  private leaveClient!: () => void;

  constructor(
    private readonly settings: Settings,
    private readonly onUp: () => void,
  ) {}

  get isOpened(): boolean {
    return this.queue !== undefined;
  }

  /** Disconnects. It returns within the timeout. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.isUp = false;
    clearTimeout(this.reopening);
    if (this.isOpened) await this.disconnect();
  }

  open(): void {
    const { name, passed, backend } = this.settings;
    this.leaveClient = trackListeners(passed.connection, () => {
      this.queue = new (bullmq().Queue)(name, passed, backend);
    });
    this.queue.on('error', (error) => this.noteError(error));
    whenStarted(this.queue).then(
      () => this.onStarted(),
      (error: unknown) => this.onFailedStart(error),
    );
  }

  private onStarted(): void {
    const goDown = (): void => {
      this.isUp = false;
    };
    watchConnection(this.queue, goDown, () => this.goUp());
    this.goUp();
  }

  private goUp(): void {
    if (this.isClosed) return;
    this.isUp = true;
    this.lastError = undefined;
    this.onUp();
  }

  // BullMQ remembers a failed start for good, so only a new queue can recover.
  private onFailedStart(error: unknown): void {
    if (this.isClosed) return;
    this.noteError(error);
    this.reopening = setTimeout(() => {
      this.disconnect().catch((closingError: unknown) => this.noteError(closingError));
      this.open();
    }, RETRY_DELAY_MS);
  }

  private noteError(error: unknown): void {
    this.lastError = hideCommand(error);
  }

  private async disconnect(): Promise<void> {
    const { queue, leaveClient } = this;
    leaveClient();
    const closed = dropConnections(queue).then(() => queue.close());
    await withTimeout(this.settings.timeout, closed);
  }
}
