import type { JobsOptions, Queue } from 'bullmq';

const REOPEN_DELAY = 500;

/**
 * A BullMQ queue whose `add` settles within a time limit. BullMQ's own waits without end for a
 * server that is down, so a job is handed over only while there is a connection: one that times out
 * before that is never stored, and takes up no memory.
 */
export class Producer {
  #queue!: Queue;
  #connected = false;
  #lastError: unknown;
  #reopening: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;
  /** The adds that wait for a connection. */
  readonly #waiting = new Set<() => void>();
  #underWay = 0;
  #onIdle: (() => void) | undefined;

  constructor(
    private readonly createQueue: () => Queue,
    private readonly timeout: number,
  ) {
    this.#open();
  }

  /**
   * Resolves when the job is stored. Otherwise it rejects with what `toError` makes of the cause.
   */
  add(
    name: string,
    data: unknown,
    options: JobsOptions,
    toError: (cause: unknown) => Error,
  ): Promise<void> {
    if (this.#closing) return Promise.reject(toError(new Error('the broadcaster is closed')));
    this.#underWay++;
    return new Promise((resolve, reject) => {
      let finished = false;
      const finish = (): void => {
        clearTimeout(timer);
        if (!finished && --this.#underWay === 0) this.#onIdle?.();
        finished = true;
      };
      const fail = (cause: unknown): void => {
        finish();
        reject(toError(cause));
      };
      const send = (): void =>
        void this.#queue.add(name, data, options).then(() => resolve(finish()), fail);
      const timer = setTimeout(
        () => fail(this.#timeoutError(this.#waiting.delete(send))),
        this.timeout,
      );
      if (this.#connected) send();
      else this.#waiting.add(send);
    });
  }

  /** Waits for the adds under way, then disconnects. */
  close(): Promise<void> {
    return (this.#closing ??= new Promise<void>((resolve) =>
      this.#underWay > 0 ? (this.#onIdle = resolve) : resolve(),
    ).then(() => {
      const queue = this.#queue;
      // No queue is current any more, so none is reopened.
      this.#queue = undefined!;
      clearTimeout(this.#reopening);
      return disconnect(queue, this.timeout);
    }));
  }

  #timeoutError(unsent: boolean): Error {
    const detail =
      this.#lastError instanceof Error
        ? ` (${this.#lastError.message || (this.#lastError as NodeJS.ErrnoException).code})`
        : '';
    const message = unsent
      ? `no connection within ${this.timeout} ms${detail}; the job was not stored`
      : `no answer within ${this.timeout} ms${detail}; the job may still arrive`;
    return new Error(message, { cause: this.#lastError });
  }

  #open(): void {
    const queue = this.createQueue();
    this.#queue = queue;
    const connect = (): void => {
      if (queue !== this.#queue) return;
      this.#connected = true;
      this.#lastError = undefined;
      for (const send of this.#waiting) send();
      this.#waiting.clear();
    };
    // Connection errors come to light as the cause of the adds that they fail.
    queue.on('error', (error) => (this.#lastError = error));
    queue.waitUntilReady().then(
      () => {
        queue.on('ioredis:close', () => (this.#connected = false));
        queue.getBackend().on('ready', connect);
        connect();
      },
      (error: unknown) => {
        // BullMQ remembers a failed start for good, so only a new queue can recover.
        if (queue !== this.#queue) return;
        this.#lastError = error;
        this.#reopening = setTimeout(() => {
          disconnect(queue, this.timeout).catch(
            (closeError: unknown) => (this.#lastError = closeError),
          );
          this.#open();
        }, REOPEN_DELAY);
      },
    );
  }
}

// By force, since a polite goodbye waits for a server that may never answer.
async function disconnect(queue: Queue, timeout: number): Promise<void> {
  let timer;
  const late = new Promise((resolve) => (timer = setTimeout(resolve, timeout)));
  try {
    await Promise.race([
      late,
      queue
        .getBackend()
        .close(true)
        .then(() => queue.close()),
    ]);
  } finally {
    clearTimeout(timer);
  }
}
