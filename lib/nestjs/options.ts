import type { QueueBroadcasterOptions, StartWorkerOptions } from '../bullmq/for-nestjs';
import type { ErrorHandler } from '../core/broadcasters/broadcaster';
import type { ContextStorage } from '../core/util/async-context';
import {
  ANYTHING,
  ARRAY,
  BOOLEAN,
  check,
  checkOptions,
  either,
  FUNCTION,
  MILLISECONDS,
  PLAIN_OBJECT,
  refuse,
} from '../core/util/checks';
import { isClass, type Class } from '../core/util/values';
import type { OutboxOptions } from '../outbox/for-nestjs';

/** The options that a worker takes from the queue, since the two must agree. */
const SHARED_WITH_QUEUE = [
  'connection',
  'listeners',
  'queue',
  'queueFor',
  'types',
  'backend',
  'prefix',
] as const;

interface QueueOptions extends Omit<QueueBroadcasterOptions, 'listeners' | 'connection'> {
  /**
   * The queue's server, as a `redis://` URL or as anything that BullMQ's `connection` takes. If it
   * is `undefined`, the application fails at start-up.
   */
  connection: QueueBroadcasterOptions['connection'] | undefined;
}

/** The options that only `startWorker` has. */
type WorkerOptions = Omit<StartWorkerOptions, (typeof SHARED_WITH_QUEUE)[number] | 'autorun'>;

interface WorkersOptions extends WorkerOptions {
  /**
   * Sets options for the worker of one queue, under that queue's name. They override the other
   * options in `worker`.
   * @example { mail: { concurrency: 2 } }
   */
  queues?: Readonly<Record<string, WorkerOptions | undefined>> | undefined;
}

interface NestOutboxOptions extends Omit<OutboxOptions, 'queue'> {
  /** Creates the outbox's tables at start-up, if they are missing. The default is `false`. */
  migrate?: boolean | undefined;
}

/** The options of `EarshotModule.forRoot`, which the factory of `forRootAsync` returns. */
export interface EarshotModuleOptions {
  /**
   * Sends the calls of listeners with `async: true` to a BullMQ queue. It takes the options of
   * `QueueBroadcaster`, apart from `listeners`, which the module finds itself.
   */
  queue?: QueueOptions | undefined;
  /**
   * Stores the jobs of queued listeners in your database transactions, and then moves them to the
   * queue. It takes `migrate`, and the options of `Outbox` apart from `queue`.
   */
  outbox?: NestOutboxOptions | undefined;
  /**
   * Makes this process run the queued jobs, with a worker for each queue. Give `true`, or the
   * workers' options, such as `{ concurrency: 10 }`.
   */
  worker?: WorkersOptions | boolean | undefined;
  /**
   * The classes of queued listeners that another process runs. This process queues their jobs, and
   * needn't have them as providers.
   */
  remoteListeners?: readonly Class[] | undefined;
  /**
   * Gets the error when one of this application's listeners throws or rejects, unless its
   * subscription has an `onError` of its own. For the errors of queued jobs, use
   * `worker.onFinalFailure`.
   */
  onError?: ErrorHandler | undefined;
  /**
   * `AsyncLocalStorage` objects by name. Each listener sees the values that they had at the
   * broadcast, even if it is called later or on a queue's worker.
   * @example EarshotModule.forRoot({ context: { tenant: tenantStorage } })
   */
  context?: Readonly<Record<string, ContextStorage>> | undefined;
  /**
   * Limits each wait of `app.close()` for running jobs or background listeners, in milliseconds.
   * The default is 10,000.
   */
  drainTimeout?: number | undefined;
}

/** The options of `EarshotModule.forRootAsync`. */
export interface EarshotModuleAsyncOptions {
  /** The modules that export the providers in `inject`. */
  imports?: any[] | undefined;
  /** The providers that `useFactory` gets as its arguments. */
  inject?: any[] | undefined;
  /** Gets the providers in `inject`, and returns the module's options. It may be async. */
  useFactory(...providers: any[]): EarshotModuleOptions | Promise<EarshotModuleOptions>;
}

const RULES = {
  queue: PLAIN_OBJECT,
  outbox: PLAIN_OBJECT,
  worker: either(PLAIN_OBJECT, BOOLEAN),
  remoteListeners: ARRAY,
  onError: FUNCTION,
  context: PLAIN_OBJECT,
  drainTimeout: MILLISECONDS,
};

/** Checks the module's own options. The queue, the outbox and the worker each check theirs. */
export function checkModuleOptions(options: EarshotModuleOptions): void {
  checkOptions(options, RULES);
  const { queue, outbox, worker, remoteListeners = [] } = options as Record<string, any>;
  if (queue === undefined) {
    if (outbox) refuseWithoutQueue('outbox');
    if (worker) refuseWithoutQueue('worker');
    if (remoteListeners.length > 0) refuseWithoutQueue('remoteListeners');
  }
  forbidOptions('queue', queue, ['listeners'], 'The module finds those that have async: true.');
  forbidOptions('outbox', outbox, ['queue'], "The outbox gets the module's own.");
  check('The option "outbox.migrate"', outbox?.migrate ?? false, BOOLEAN);
  checkWorkerOptions('worker', worker);
  checkWorkerQueues(worker?.queues);
  for (const listenerClass of remoteListeners) checkRemoteListener(listenerClass);
}

function refuseWithoutQueue(name: string): never {
  throw new TypeError(`The option "${name}" needs a queue. Add queue: { connection }.`);
}

function checkWorkerOptions(group: string, given: unknown): void {
  forbidOptions(group, given, SHARED_WITH_QUEUE, 'The worker shares it with "queue".');
  forbidOptions(group, given, ['autorun'], 'For a process that runs no jobs, give worker: false.');
}

function checkWorkerQueues(queues: object = {}): void {
  check('The option "worker.queues"', queues, PLAIN_OBJECT);
  for (const [name, given = {}] of Object.entries(queues)) {
    const group = `worker.queues.${name}`;
    check(`The option "${group}"`, given, PLAIN_OBJECT);
    checkWorkerOptions(group, given);
  }
}

function checkRemoteListener(given: unknown): void {
  if (isClass(given)) return;
  const advice = given === undefined ? ' Does its file import the file of this module?' : '';
  refuse('Each of "remoteListeners"', 'a class', given, advice);
}

/** Checks the argument of `forRootAsync`. */
export function checkAsyncOptions(options: EarshotModuleAsyncOptions): void {
  checkOptions(options, { imports: ARRAY, inject: ARRAY, useFactory: ANYTHING });
  check('The option "useFactory"', options.useFactory, FUNCTION);
}

/** Throws if one of these options is set. The error omits the value, which may hold a password. */
function forbidOptions(group: string, given: any, names: readonly string[], advice: string): void {
  const name = names.find((each) => given?.[each] !== undefined);
  if (name !== undefined) throw new TypeError(`Leave "${name}" out of "${group}". ${advice}`);
}
