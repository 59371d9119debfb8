import type { QueueBroadcasterOptions, StartWorkerOptions } from '../bullmq/for-nestjs';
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
} from '../core/util/checks';
import type { OutboxOptions } from '../outbox/for-nestjs';

/** What a worker must have as its queue does. */
const SHARED = ['connection', 'listeners', 'queue', 'types', 'backend', 'prefix'] as const;

interface QueueOptions extends Omit<QueueBroadcasterOptions, 'listeners' | 'connection'> {
  /** BullMQ's `connection`, or a `redis://` URL. `undefined` is refused at start-up. */
  connection: QueueBroadcasterOptions['connection'] | undefined;
}

interface OutboxAndMigration extends Omit<OutboxOptions, 'queue'> {
  /** Whether to create the outbox's tables at start-up; false by default. */
  migrate?: boolean | undefined;
}

/** What `EarshotModule.forRoot` takes, and the factory of `forRootAsync` gives. */
export interface EarshotModuleOptions {
  /** Sends the listeners with `async: true` to a queue. It takes `QueueBroadcaster`'s options. */
  queue?: QueueOptions | undefined;
  /** Stores their jobs in your transactions. It takes `Outbox`'s options, and `migrate`. */
  outbox?: OutboxAndMigration | undefined;
  /** Has this process run the jobs. It takes the options that only `startWorker` has. */
  worker?: Omit<StartWorkerOptions, (typeof SHARED)[number] | 'autorun'> | boolean | undefined;
  /** The storages that travel with each broadcast, as `carryContext` takes them. */
  context?: Readonly<Record<string, ContextStorage>> | undefined;
  /** How long `app.close()` waits for jobs or background work, in milliseconds; 10,000 by default. */
  drainTimeout?: number | undefined;
}

/** What `EarshotModule.forRootAsync` takes. */
export interface EarshotModuleAsyncOptions {
  /** The modules that export what `inject` names. */
  imports?: any[] | undefined;
  /** The providers that the factory is called with. */
  inject?: any[] | undefined;
  useFactory(...providers: any[]): EarshotModuleOptions | Promise<EarshotModuleOptions>;
}

const RULES = {
  queue: PLAIN_OBJECT,
  outbox: PLAIN_OBJECT,
  worker: either(PLAIN_OBJECT, BOOLEAN),
  context: PLAIN_OBJECT,
  drainTimeout: MILLISECONDS,
};

/** Checks what is the module's own. The queue, the outbox and the worker check the rest. */
export function checkModuleOptions(options: EarshotModuleOptions): void {
  checkOptions(options, RULES);
  const { queue, outbox, worker } = options as Record<string, any>;
  if (queue === undefined && (outbox || worker)) {
    throw new TypeError(
      `The option "${outbox ? 'outbox' : 'worker'}" needs a queue. Add queue: { connection }.`,
    );
  }
  leaveOut('queue', queue, ['listeners'], 'The module finds those that have async: true.');
  leaveOut('outbox', outbox, ['queue'], "The outbox gets the module's own.");
  leaveOut('worker', worker, SHARED, 'The worker shares it with "queue".');
  leaveOut('worker', worker, ['autorun'], 'For a process that runs no jobs, give worker: false.');
  check('The option "outbox.migrate"', outbox?.migrate ?? false, BOOLEAN);
}

export function checkAsyncOptions(options: EarshotModuleAsyncOptions): void {
  checkOptions(options, { imports: ARRAY, inject: ARRAY, useFactory: ANYTHING });
  check('The option "useFactory"', options.useFactory, FUNCTION);
}

// The value isn't shown, since it may hold a password.
function leaveOut(group: string, given: any, names: readonly string[], advice: string): void {
  const name = names.find((each) => given?.[each] !== undefined);
  if (name !== undefined) throw new TypeError(`Leave "${name}" out of "${group}". ${advice}`);
}
