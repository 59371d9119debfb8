import {
  createWorker,
  ListenerRegistry,
  QueueBroadcaster,
  type HostApplication,
  type QueueBroadcasterOptions,
  type QueueInternals,
  type StartWorkerOptions,
  type Worker,
} from '../bullmq/for-nestjs';
import {
  IS_TRANSACTIONAL,
  type Broadcaster,
  type Delivery,
} from '../core/broadcasters/broadcaster';
import { withTimeout } from '../core/util/async';
import type { Storages } from '../core/util/async-context';
import { messageOf } from '../core/util/describe';
import { isMissingTable, Outbox, type OpenTransaction } from '../outbox/for-nestjs';
import type { EarshotModuleOptions } from './options';

/** An application's queue, outbox and workers. Its queued listeners are subscribed through it. */
export class Jobs implements Broadcaster {
  readonly registry = new ListenerRegistry();
  readonly outbox: Outbox | undefined;
  isClosed = false;
  private readonly host: HostApplication;
  private readonly queue: QueueBroadcaster;
  /** One for each queue, once they are started. */
  private workers: Worker[] = [];
  private flushing: Promise<unknown> | undefined;
  private needsMigration = false;
  private hasRelayEnded = false;
  /** Whether the outbox was given a job since its relay ended, or since the last flush. */
  private hasLateRows = false;

  constructor(
    private readonly options: EarshotModuleOptions,
    storages: Storages,
  ) {
    this.host = { registry: this.registry, storages };
    this.queue = new QueueBroadcaster(options.queue as QueueBroadcasterOptions, this.host);
    if (options.outbox === undefined) return;
    const { migrate = false, ...outboxOptions } = options.outbox;
    this.outbox = new Outbox({ ...outboxOptions, queue: this.queue });
    this.needsMigration = migrate;
  }

  validateDelivery(delivery: Delivery): void {
    (this.outbox ?? this.queue).validateDelivery(delivery);
  }

  [IS_TRANSACTIONAL](transactionOwner: object): boolean {
    return this.outbox?.[IS_TRANSACTIONAL](transactionOwner) ?? false;
  }

  broadcast(delivery: Delivery): unknown {
    if (this.hasRelayEnded) this.hasLateRows = true;
    return (this.outbox ?? this.queue).broadcast(delivery);
  }

  /**
   * Migrates before any provider's hook can broadcast. The database may open only in such a hook,
   * so `verify` tries again, and throws.
   */
  async migrateEarly(): Promise<void> {
    await this.migrate().catch(() => {});
  }

  /** `openers` begin the transactions of each adapter that `withEarshot` has wrapped. */
  async verify(openers: readonly OpenTransaction[]): Promise<void> {
    const { outbox } = this;
    this.router.checkListeners();
    if (outbox === undefined) return;
    await this.migrate().catch(explainFailedStart);
    await outbox.verify().catch(explainFailedStart);
    for (const open of openers) {
      await Outbox.verifyTransactionOpener(outbox, open).catch(explainForeignAdapter);
    }
  }

  /** `closeTimeout` is the default for the workers' option of that name. */
  startWorkers(closeTimeout: number): void {
    const { worker: own } = this.options;
    if (!own || this.workers.length > 0) return;
    if (this.registry.isEmpty) {
      const problem = 'No worker is started, since no listener has @ListensTo with async: true.';
      console.warn('%s', `[earshot] ${problem}`);
      return;
    }
    const options = { ...this.options.queue, ...(own === true ? {} : own) } as StartWorkerOptions;
    options.closeTimeout ??= closeTimeout;
    this.workers = this.router.queueNames.map((queue) =>
      createWorker({ ...options, queue }, this.host),
    );
  }

  /** Waits for the running jobs, up to the workers' `closeTimeout`. */
  async closeWorkers(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.close()));
  }

  /** From now on the database may close, and a relay that looked at it would only log errors. */
  async endRelay(): Promise<void> {
    this.hasRelayEnded = this.outbox !== undefined && this.options.outbox?.relay !== false;
    await this.outbox?.close();
  }

  /** Relays what was stored after `endRelay`, for no longer than so many milliseconds. */
  async relayLateRows(timeout: number): Promise<void> {
    if (this.hasLateRows) {
      this.flushing = withTimeout(timeout, this.outbox!.flush().catch(logUnrelayed));
    }
    this.hasLateRows = false;
    await this.flushing;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.workers.map((worker) => worker.close(true)));
    await this.outbox?.close();
    await this.queue.close();
  }

  private get router(): QueueInternals['router'] {
    return QueueBroadcaster.internalsOf(this.queue)!.router;
  }

  private async migrate(): Promise<void> {
    if (!this.needsMigration) return;
    await this.outbox!.migrate();
    this.needsMigration = false;
  }
}

function explainFailedStart(cause: unknown): never {
  const advice = isMissingTable(cause) ? ' Or give "outbox" the option migrate: true.' : '';
  throw new Error(`EarshotModule can't use its outbox. ${messageOf(cause)}${advice}`, { cause });
}

function explainForeignAdapter(cause: unknown): never {
  throw new Error(
    "The outbox can't store a job in a transaction of an adapter that withEarshot has wrapped. " +
      'Give "outbox.database" the preset for that adapter\'s library and connection, and leave the ' +
      `adapters of other databases unwrapped. The cause: ${messageOf(cause)}`,
    { cause },
  );
}

function logUnrelayed(error: unknown): void {
  const problem = "The outbox's last rows stay in its table, for the next relay:";
  console.error('%s', `[earshot] ${problem}`, error);
}
