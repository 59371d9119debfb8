import {
  createWorker,
  omitUndefined,
  type HostApplication,
  type QueueRouter,
  type StartWorkerOptions,
  type Worker,
} from '../bullmq/for-nestjs';
import { describe, suggest } from '../core/util/describe';
import { logWarning } from './logger';
import type { EarshotModuleOptions } from './options';
import type { QueuedListeners } from './queued-listeners';

/**
 * Gives a provider the BullMQ workers that `EarshotModule` runs in this process.
 * @example
 * constructor(private readonly workers: EarshotWorkers) {}
 *
 * onModuleInit() {
 *   for (const worker of this.workers.all()) worker.on('completed', count);
 * }
 */
export class EarshotWorkers {
  /** @internal */
  constructor(private readonly findWorkers: () => readonly Worker[]) {}

  /**
   * Returns this process's BullMQ worker for each queue, or `[]` without the option `worker`. Each
   * worker's `name` is that of its queue. Call it in `onModuleInit` or later, and leave it to the
   * module to close the workers.
   */
  all(): Worker[] {
    return [...this.findWorkers()];
  }
}

/** Creates, runs and closes an application's workers, one for each queue. */
export class Workers {
  /** It is `undefined` until they have been created. */
  list: Worker[] | undefined;
  private isRunning = false;

  constructor(
    private readonly options: EarshotModuleOptions,
    private readonly listeners: QueuedListeners,
    private readonly router: QueueRouter,
    private readonly host: HostApplication,
  ) {}

  /** Creates the workers, which take no job yet. `closeTimeout` is that option's default. */
  create(closeTimeout: number): void {
    if (this.list !== undefined) return;
    this.list = [];
    const { queue: queueOptions, worker } = this.options;
    if (!worker) return;
    const { queues = {}, ...common } = worker === true ? {} : worker;
    this.checkQueueNames(Object.keys(queues));
    for (const queue of this.queuesToServe()) {
      const own = omitUndefined(queues[queue]);
      const options = { ...queueOptions, ...common, ...own, queue, autorun: false };
      options.closeTimeout ??= closeTimeout;
      this.list.push(createWorker(options as StartWorkerOptions, this.host));
    }
  }

  /** Lets the workers take jobs. */
  run(): void {
    if (this.isRunning) return;
    this.isRunning = true;
    for (const worker of this.list ?? []) {
      worker.run().catch((error: Error) => worker.emit('error', error));
    }
  }

  /** Waits for the running jobs, up to the workers' `closeTimeout`, unless `force` is true. */
  async close(force = false): Promise<void> {
    await Promise.all((this.list ?? []).map((worker) => worker.close(force)));
  }

  private checkQueueNames(names: string[]): void {
    const { queueNames } = this.router;
    const unknown = names.find((name) => !queueNames.includes(name));
    if (unknown === undefined) return;
    const advice =
      suggest(unknown, queueNames) ||
      ` The queues are ${describe(queueNames)}. Send a listener's jobs there with "queue.queueFor".`;
    throw new TypeError(
      `The option "worker.queues" names the unknown queue ${describe(unknown)}.${advice}`,
    );
  }

  /** A worker takes any job in its queue, so it mustn't serve one that has a remote listener's. */
  private queuesToServe(): string[] {
    const { all, local } = this.listeners;
    const remoteNames = all.names.filter((name) => !local.names.includes(name));
    const served: string[] = [];
    for (const queue of this.router.queueNames) {
      const isInQueue = (name: string): boolean => this.router.queueOf(name) === queue;
      const remoteName = remoteNames.find(isInQueue);
      const localName = local.names.find(isInQueue);
      if (remoteName === undefined) served.push(queue);
      else if (localName === undefined) warnOfUnservedQueue(queue, remoteName);
      else refuseSharedQueue(queue, remoteName, localName);
    }
    return local.isEmpty ? [] : served;
  }
}

function warnOfUnservedQueue(queue: string, remoteName: string): void {
  logWarning(
    `No worker is started for the queue ${describe(queue)}, since no module here provides its ` +
      `listener ${describe(remoteName)}.`,
  );
}

function refuseSharedQueue(queue: string, remoteName: string, localName: string): never {
  throw new Error(
    `The queue ${describe(queue)} has the jobs of ${describe(localName)}, which this process ` +
      `provides, and of ${describe(remoteName)}, which it doesn't. A worker here would take both. ` +
      'Provide both, give one a queue of its own with "queue.queueFor", or set worker: false.',
  );
}
