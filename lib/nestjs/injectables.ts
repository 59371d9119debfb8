import { QueueBroadcaster, type Worker } from '../bullmq/for-nestjs';
import { Outbox } from '../outbox/for-nestjs';
import { dependenciesOf } from './internals';
import type { Jobs } from './jobs';
import { providersOf, type Module, type Modules, type Provider } from './nest';
import type { EarshotModuleOptions } from './options';
import { createLazyProxy } from './proxies';
import { EarshotWorkers } from './workers';

/**
 * The objects that the application's providers can inject. They exist before the options do, and
 * forward each call. So the options factory may inject any provider, even one that injects them.
 */
export class Injectables {
  readonly queue = createLazyProxy(QueueBroadcaster, () => this.findQueue());
  readonly outbox: Outbox = createLazyProxy(Outbox, () => this.findOutbox());
  readonly workers = new EarshotWorkers(() => this.findWorkers());

  constructor(
    private readonly modules: Modules,
    /** The module that provides these objects. */
    private readonly module: Module,
    /** It throws, naming the subject, if the options aren't known yet. */
    private readonly findJobs: (subject: string) => Jobs | undefined,
  ) {}

  /** Throws if a provider injects a queue or an outbox that the options don't ask for. */
  checkInjections({ queue, outbox }: EarshotModuleOptions): void {
    if (outbox === undefined) this.checkIsNotInjected(this.outbox, 'Outbox', 'outbox');
    if (queue === undefined && this.findOwnQueue() === undefined) {
      this.checkIsNotInjected(this.queue, 'QueueBroadcaster', 'queue');
    }
  }

  /** It looks for the object and not for its token, under which a test may have put another. */
  private checkIsNotInjected(injectable: object, name: string, option: string): void {
    const dependent = providersOf(this.modules).find((provider) =>
      dependenciesOf(provider).some(({ instance }) => instance === injectable),
    );
    if (dependent === undefined) return;
    throw new Error(
      `${String(dependent.name)} injects ${name}, but there is none. Give EarshotModule the ` +
        `option "${option}", or in a test replace it with overrideProvider(${name}).`,
    );
  }

  private findQueue(): QueueBroadcaster {
    const queue = this.findOwnQueue()?.instance ?? this.findJobs('QueueBroadcaster')?.queue;
    if (queue !== undefined) return queue as QueueBroadcaster;
    throw new Error('There is no QueueBroadcaster. Give EarshotModule the option "queue".');
  }

  /**
   * An application may provide a `QueueBroadcaster` of its own. Nest may then hand out this module's
   * in its place, so that one must lead to the application's.
   */
  private findOwnQueue(): Provider | undefined {
    const otherModules = [...this.modules.values()].filter((module) => module !== this.module);
    const owner = otherModules.find(({ providers }) => providers.has(QueueBroadcaster));
    return owner?.providers.get(QueueBroadcaster);
  }

  private findOutbox(): Outbox {
    const outbox = this.findJobs('Outbox')?.outbox;
    if (outbox !== undefined) return outbox;
    throw new Error('There is no Outbox. Give EarshotModule the option "outbox".');
  }

  private findWorkers(): Worker[] {
    const jobs = this.findJobs('EarshotWorkers');
    if (jobs === undefined) return [];
    if (jobs.workers.list !== undefined) return jobs.workers.list;
    throw new Error("The workers don't exist yet. Use EarshotWorkers from onModuleInit on.");
  }
}
