import type { JobBuilder } from './job-builder';
import type { Producer } from './producer';

/** What the outbox uses of a `QueueBroadcaster`. It builds jobs now, and sends them later. */
export interface QueueParts {
  readonly name: string;
  /** How long to wait for a server, in milliseconds. */
  readonly timeout: number;
  readonly isOnRedis: boolean;
  readonly builder: JobBuilder;
  readonly producer: Producer;
}

/** The parts of each `QueueBroadcaster`. They are kept here so as not to be its public members. */
export const queueParts = new WeakMap<object, QueueParts>();
