import { core, type Scope } from '../core/operations';
import { withTimeout, WorkCounter } from '../core/util/async';
import { isFunction } from '../core/util/values';
import type { OpenTransaction, Outbox } from '../outbox/for-nestjs';
import { providersOf, type Modules, type Provider } from './internals/container';
import type { EarshotModuleOptions } from './options';

// This file speaks to `@nestjs-cls/transactional`, without loading it.

type Work = () => Promise<any>;
type SetTx = (tx?: any) => void;

/** What an adapter's `optionsFactory` gives. */
export interface AdapterOptions {
  wrapWithTransaction(options: any, work: Work, setTx: SetTx): Promise<any>;
  wrapWithNestedTransaction?(options: any, work: Work, setTx: SetTx, tx: any): Promise<any>;
}

/** What is used of a `TransactionHost`. */
interface TransactionHost {
  isTransactionActive(): boolean;
  withoutTransaction(work: Work): Promise<unknown>;
}

/** One adapter that `withEarshot` has wrapped. */
interface Connection {
  readonly adapter: AdapterOptions;
  /** It is known once the application has started. */
  host: TransactionHost | undefined;
}

/** The scope of `Propagation.RequiresNew`. The transaction around it doesn't hold its broadcasts. */
const REQUIRES_NEW: Scope = { action: 'pass', isIndependent: true };
/** The scope of `Propagation.NotSupported`. Its jobs aren't stored in the transaction around it. */
const NOT_SUPPORTED: Scope = { action: 'pass', isIndependent: true, hidesOuterTransactions: true };

/** The transactions of an application's wrapped adapters. */
export class Transactions {
  /** By the `wrapWithTransaction` that each one's host was given. */
  private readonly connections = new Map<unknown, Connection>();
  private readonly underWay = new WorkCounter();

  constructor(
    private readonly modules: Modules,
    private readonly findOutbox: () => Outbox | undefined,
  ) {}

  /** For each adapter, a way to begin a transaction that no host knows of. */
  get openers(): OpenTransaction[] {
    return [...this.connections.values()].map(({ adapter }) => openerOf(adapter, {}, () => {}));
  }

  /** The options to give a host in place of its adapter's. */
  wrap(adapter: AdapterOptions): AdapterOptions {
    const connection: Connection = { adapter, host: undefined };
    const wrapped: AdapterOptions = {
      ...adapter,
      wrapWithTransaction: (options, work, setTx) =>
        this.run(connection, openerOf(adapter, options, setTx), work),
    };
    if (adapter.wrapWithNestedTransaction !== undefined) {
      wrapped.wrapWithNestedTransaction = (...args) =>
        core.deferred(() => adapter.wrapWithNestedTransaction!(...args));
    }
    this.connections.set(wrapped.wrapWithTransaction, connection);
    return wrapped;
  }

  /** Finds each adapter's host, and looks for a forgotten `withEarshot`. */
  start(options: EarshotModuleOptions): void {
    const hosts = providersOf(this.modules).filter(isHost);
    if (hosts.length > 0 && this.connections.size === 0) checkMayBeUnwrapped(options);
    for (const provider of hosts) {
      const connection = this.connectionBeside(provider);
      if (connection === undefined || connection.host !== undefined) continue;
      connection.host = provider.instance as TransactionHost;
      followSuspensions(connection.host);
    }
  }

  /** A server doesn't wait for a message's handler, nor for a request whose client has left. */
  async untilEnded(timeout: number): Promise<void> {
    await withTimeout(timeout, this.underWay.untilIdle());
  }

  private async run({ host }: Connection, open: OpenTransaction, work: Work): Promise<unknown> {
    const outbox = this.findOutbox();
    const transact = (): Promise<unknown> =>
      outbox ? outbox.transactionVia(open, () => work()) : holdUntilCommit(open, work);
    this.underWay.begin();
    try {
      // The listeners of a separate transaction see none, so their own broadcasts are in none.
      return await (host?.isTransactionActive()
        ? core.runInBlock(REQUIRES_NEW, transact)
        : transact());
    } finally {
      this.underWay.end();
    }
  }

  /** The plugin provides a host and its adapter's options in one module. */
  private connectionBeside({ host: module }: Provider): Connection | undefined {
    const instances = [...module.providers.values()].map(({ instance }) => Object(instance));
    const found = instances.map((each) => this.connections.get(each.wrapWithTransaction));
    return found.find((connection) => connection !== undefined);
  }
}

function openerOf(adapter: AdapterOptions, options: unknown, setTx: SetTx): OpenTransaction {
  return async (run) => {
    let currentTx: unknown;
    const noteTx: SetTx = (tx) => {
      currentTx = tx;
      setTx(tx);
    };
    try {
      return await adapter.wrapWithTransaction(options, () => run(currentTx), noteTx);
    } finally {
      // The host would do so only after the listeners, which would query a released connection.
      setTx(undefined);
    }
  };
}

/** Holds the transaction's broadcasts until it has committed, for an application with no outbox. */
function holdUntilCommit(open: OpenTransaction, work: Work): Promise<unknown> {
  return core.withTransactionScope(async (scope) => {
    scope.isIndependent = true;
    return open(() => scope.begin().run(work));
  });
}

function isHost({ metatype, instance }: Provider): boolean {
  const isNamedSo = isFunction(metatype) && metatype.name === 'TransactionHost';
  return isNamedSo && isFunction(Object(instance).withoutTransaction);
}

/** `Propagation.NotSupported` leaves a transaction, and the host tells no adapter of that. */
function followSuspensions(host: TransactionHost): void {
  const withoutTransaction = host.withoutTransaction.bind(host);
  host.withoutTransaction = (work) => {
    if (!host.isTransactionActive()) return withoutTransaction(work);
    return core.runInBlock(NOT_SUPPORTED, () => withoutTransaction(work));
  };
}

/** With `requireTransaction`, the outbox finds such a transaction itself. */
function checkMayBeUnwrapped({ queue, outbox }: EarshotModuleOptions): void {
  if (queue === undefined || outbox?.requireTransaction) return;
  throw new Error(
    "Queued listeners would hear what @Transactional() rolls back. Wrap the plugin's adapter: " +
      'new ClsPluginTransactional({ adapter: withEarshot(adapter) }). If it is for another ' +
      'database than the outbox\'s, give "outbox" the option requireTransaction: true.',
  );
}
