import { deferred } from '../core/functions';
import { core, type Scope } from '../core/operations';
import { withTimeout, WorkCounter } from '../core/util/async';
import { isClass, isFunction, type Class } from '../core/util/values';
import type { OpenTransaction, Outbox } from '../outbox/for-nestjs';
import { wrapWithoutTransaction } from './internals';
import { providersOf, type Modules } from './nest';
import type { EarshotModuleOptions } from './options';

// This file speaks to `@nestjs-cls/transactional`, without loading it.

type Work = () => Promise<any>;
type SetTx = (tx?: any) => void;

/** What an adapter's `optionsFactory` gives. */
export interface AdapterOptions {
  wrapWithTransaction(options: any, work: Work, setTx: SetTx): Promise<any>;
  wrapWithNestedTransaction?(options: any, work: Work, setTx: SetTx, tx: any): Promise<any>;
}

/** The scope of `Propagation.RequiresNew`. The transaction around it doesn't hold its broadcasts. */
const REQUIRES_NEW: Scope = { action: 'pass', isIndependent: true };
/** The scope of `Propagation.NotSupported`. Its jobs aren't stored in the transaction around it. */
const NOT_SUPPORTED: Scope = { action: 'pass', isIndependent: true, hidesOuterTransactions: true };

/** The wrapped adapter that has begun each tx. */
const adaptersByTx = new WeakMap<object, AdapterOptions>();

/** The transactions of an application's wrapped adapters. */
export class Transactions {
  private readonly adapters: AdapterOptions[] = [];
  private readonly underWay = new WorkCounter();

  constructor(
    private readonly modules: Modules,
    private readonly findOutbox: () => Outbox | undefined,
  ) {}

  /** For each adapter, a way to begin a transaction that no `TransactionHost` knows of. */
  get openers(): OpenTransaction[] {
    return this.adapters.map((adapter) => openerOf(adapter, {}, () => {}));
  }

  /** Returns the options to give a `TransactionHost` in place of its adapter's. */
  wrap(adapter: AdapterOptions): AdapterOptions {
    this.adapters.push(adapter);
    const wrapped: AdapterOptions = {
      ...adapter,
      wrapWithTransaction: (options, work, setTx) =>
        this.run(adapter, openerOf(adapter, options, setTx), work),
    };
    if (adapter.wrapWithNestedTransaction !== undefined) {
      wrapped.wrapWithNestedTransaction = (options, work, setTx, tx) =>
        deferred(() =>
          adapter.wrapWithNestedTransaction!(options, work, recordingTx(adapter, setTx), tx),
        );
    }
    return wrapped;
  }

  /** Looks for a forgotten `withEarshot`, and otherwise begins to follow `NotSupported`. */
  start(options: EarshotModuleOptions): void {
    const classes = providersOf(this.modules).map(({ metatype }) => metatype);
    for (const hostClass of classes.filter(isTransactionHost)) {
      if (this.adapters.length === 0) checkMayBeUnwrapped(options);
      else wrapWithoutTransaction(hostClass, suspendTransaction);
    }
  }

  /** A server doesn't wait for a message's handler, nor for a request whose client has left. */
  async untilEnded(timeout: number): Promise<void> {
    await withTimeout(timeout, this.underWay.untilIdle());
  }

  private async run(adapter: AdapterOptions, open: OpenTransaction, work: Work): Promise<unknown> {
    const outbox = this.findOutbox();
    const transact = (): Promise<unknown> =>
      outbox ? outbox.transactionVia(open, () => work()) : holdUntilCommit(open, work);
    const isInsideAnother = core.visibleTransactions().some(({ tx }) => adapterOf(tx) === adapter);
    this.underWay.begin();
    try {
      // The listeners of a separate transaction see none, so their own broadcasts are in none.
      return await (isInsideAnother ? core.runInBlock(REQUIRES_NEW, transact) : transact());
    } finally {
      this.underWay.end();
    }
  }
}

function openerOf(adapter: AdapterOptions, options: unknown, setTx: SetTx): OpenTransaction {
  return async (run) => {
    let currentTx: unknown;
    const noteTx = recordingTx(adapter, (tx) => {
      currentTx = tx;
      setTx(tx);
    });
    try {
      return await adapter.wrapWithTransaction(options, () => run(currentTx), noteTx);
    } finally {
      // The host would do so only after the listeners, which would query a released connection.
      setTx(undefined);
    }
  };
}

/** Wraps `setTx`, to record which adapter has begun the tx. */
function recordingTx(adapter: AdapterOptions, setTx: SetTx): SetTx {
  return (tx) => {
    adaptersByTx.set(Object(tx), adapter);
    setTx(tx);
  };
}

function adapterOf(tx: unknown): AdapterOptions | undefined {
  return adaptersByTx.get(tx as object);
}

/** Holds the transaction's broadcasts until it has committed, for an application with no outbox. */
function holdUntilCommit(open: OpenTransaction, work: Work): Promise<unknown> {
  return core.withTransactionScope(async (scope) => {
    scope.isIndependent = true;
    return open((tx) => scope.begin(tx).run(work));
  });
}

/** The class is known by its own methods, since a minifier changes its name. */
function isTransactionHost(candidate: unknown): candidate is Class {
  if (!isClass(candidate) || !Object.hasOwn(candidate, 'getInstance')) return false;
  const methods = ['withTransaction', 'withoutTransaction', 'isTransactionActive'];
  return methods.every((name) => isFunction(candidate.prototype[name]));
}

function suspendTransaction(tx: unknown, withoutTransaction: () => unknown): unknown {
  if (adapterOf(tx) === undefined) return withoutTransaction();
  return core.runInBlock(NOT_SUPPORTED, withoutTransaction);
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
