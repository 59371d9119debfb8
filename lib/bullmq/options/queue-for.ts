import { check, OBJECT, rule } from '../../core/util/checks';
import { describe, suggest } from '../../core/util/describe';
import { isString } from '../../core/util/values';
import type { ListenerRegistry } from '../listener-registry';

/** The option `queueFor`: queues' names, by the names of listeners. */
export type QueueFor = Readonly<Record<string, string | undefined>>;

export const QUEUE_NAME = rule(
  'a non-empty name without ":"',
  (value) => isString(value) && /^[^:]+$/.test(value),
);

const QUEUE_FOR = rule(
  "an object with queues' names by listener, such as { mailer: 'mail' }",
  (value) => OBJECT.accepts(value) && !(value instanceof Map),
);

/** Picks the queue for each listener's jobs. */
export class QueueRouter {
  /** The names of all the queues, the default one first. */
  readonly queueNames: readonly string[];
  private readonly queuesByListener = new Map<string, string>();

  constructor(
    private readonly defaultQueue: string,
    queueFor: QueueFor,
    private readonly registry: ListenerRegistry,
  ) {
    check('The option "queueFor"', queueFor, QUEUE_FOR);
    for (const [listener, queue] of Object.entries(queueFor)) {
      if (queue === undefined) continue;
      check(`The queue for ${describe(listener)} in "queueFor"`, queue, QUEUE_NAME);
      this.queuesByListener.set(listener, queue);
    }
    this.queueNames = [...new Set([defaultQueue, ...this.queuesByListener.values()])];
  }

  /** Returns the queue for the jobs of the listener with this name, or with another of its names. */
  queueOf(listener: string): string {
    for (const [name, queue] of this.queuesByListener) {
      if (this.registry.isSameListener(name, listener)) return queue;
    }
    return this.defaultQueue;
  }

  /** Throws if `queueFor` names an unknown listener, or gives one listener two queues. */
  checkListeners(): void {
    const { names } = this.registry;
    for (const [name, queue] of this.queuesByListener) {
      const subject = `The option "queueFor" names ${describe(name)}`;
      if (!names.includes(name)) {
        const advice = suggest(name, names) || ` The listeners are ${describe(names)}.`;
        throw new TypeError(`${subject}, which is not one of the listeners.${advice}`);
      }
      if (this.queueOf(name) !== queue) {
        throw new TypeError(`${subject}, a listener that has another queue under another name.`);
      }
    }
  }
}
