import {
  QueueBroadcaster,
  type QueueBroadcasterOptions,
  type QueueRouter,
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
import { logError, logWarning, nestLogger } from './logger';
import type { EarshotModuleOptions } from './options';
import { QueuedListeners } from './queued-listeners';
import { Workers } from './workers';

/** An application's queue, outbox and workers. Its queued listeners are subscribed through it. */
export class Jobs implements Broadcaster {
  readonly listeners = new QueuedListeners();
  readonly queue: QueueBroadcaster;
  readonly outbox: Outbox | undefined;
  readonly workers: Workers;
  isClosed = false;
  private readonly router: QueueRouter;
  private flushing: Promise<unknown> | undefined;
  private needsMigration = false;
  private hasRelayEnded = false;
  /** Whether the outbox was given a job since its relay ended, or since the last flush. */
  private hasLateRows = false;

  constructor(
    private readonly options: EarshotModuleOptions,
    storages: Storages,
  ) {
    const { listeners } = this;
    const host = { registry: listeners.all, storages, logger: nestLogger };
    this.queue = new QueueBroadcaster(options.queue as QueueBroadcasterOptions, host);
    this.router = QueueBroadcaster.internalsOf(this.queue)!.router;
    const workerHost = { ...host, registry: listeners.local };
    this.workers = new Workers(options, listeners, this.router, workerHost);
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

  /** Warns if no listener is queued, and throws if `queueFor` names one that isn't. */
  checkListeners(): void {
    if (this.listeners.all.isEmpty) warnOfNoListeners(Boolean(this.options.worker));
    try {
      this.router.checkListeners();
    } catch (cause) {
      const advice =
        "A listener has the name that @Queued gives it, or else its class's name. If another " +
        'process provides it, list it in "remoteListeners".';
      throw new TypeError(`${messageOf(cause)} ${advice}`, { cause });
    }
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
    if (outbox === undefined) return;
    await this.migrate().catch(explainFailedStart);
    await outbox.verify().catch(explainFailedStart);
    for (const open of openers) {
      await Outbox.verifyTransactionOpener(outbox, open).catch(explainForeignAdapter);
    }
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
    await this.workers.close(true);
    await this.outbox?.close();
    await this.queue.close();
  }

  private async migrate(): Promise<void> {
    if (!this.needsMigration) return;
    await this.outbox!.migrate();
    this.needsMigration = false;
  }
}

function warnOfNoListeners(hasWorker: boolean): void {
  const outcome = hasWorker ? 'No worker is started' : 'No job will be queued';
  logWarning(
    `${outcome}, since no listener has @ListensTo with async: true. If another process provides ` +
      'such a listener, list it in "remoteListeners".',
  );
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
  logError("The outbox's last rows stay in its table, for the next relay", error);
}
