import { markLibraryClass } from '../core/conventions/brands';
import { OutcomeError } from '../core/conventions/results';
import { Publisher } from '../core/publisher/publisher';
import { checkOptions, STRING } from '../core/util/checks';
import { describe, nameOf } from '../core/util/describe';
import type { Report, UseCaseEvents } from './report';

interface OutcomeDetails {
  /** A code for programs, such as `'expired'`. It becomes the report's `reason`. */
  reason?: string | undefined;
  /** A text for people. It becomes the report's `message`. */
  message?: string | undefined;
}

/** What a use case's `strategy` returns. Make one with `this.success()` or `this.failure()`. */
export class Outcome {
  // Keeps a look-alike literal from compiling.
  declare private readonly madeByUseCase: true;

  constructor(
    /** It is `true` for `this.success()`, and `false` for `this.failure()`. */
    readonly succeeded: boolean,
    /** The `reason` and the `message` that `strategy` gave. */
    readonly details: OutcomeDetails,
  ) {
    checkOptions(details, { reason: STRING, message: STRING });
  }
}

// This base class adds `success` and `failure` to the events that a use case declares. `UseCase`
// resets `broadcasts`, so that a use case that declares none may broadcast any event.
class Reporter<E> extends Publisher<E> {
  static override broadcasts?: readonly string[] = ['success', 'failure'];
}

/**
 * The base of a class that performs one action, which you write in its method `strategy`. `run()`
 * calls that method, and then broadcasts `success` or `failure` with a report. `Payload` is the
 * type of your own data in the report, and `Events` declares any other events.
 * @example
 * class ResetPassword extends UseCase {
 *   protected strategy() { return this.failure({ reason: 'expired' }); }
 * }
 * const report = await new ResetPassword().on('failure', show).run();
 */
export abstract class UseCase<Payload = any, Events = unknown> extends Reporter<
  UseCaseEvents<Payload> & Events
> {
  /**
   * Lists the class's events besides `success` and `failure`, so that they are also checked at run
   * time. Broadcasting or subscribing to any other event then throws an `UnknownEventError`.
   */
  static override broadcasts?: readonly string[] = undefined;

  /**
   * Creates an instance with these arguments, and calls its `run()`. Resolves with the report.
   * @example const report = await ResetPassword.run();
   */
  static run<Args extends unknown[], R>(
    this: new (...args: Args) => { run(): R },
    ...args: Args
  ): R {
    return new this(...args).run();
  }

  /**
   * Awaits `strategy`, broadcasts `success` or `failure` with a report, and awaits the listeners.
   * Resolves with that report. If `strategy` throws, this rejects, and broadcasts neither event.
   * @example const { succeeded, reason } = await new ResetPassword().run();
   */
  async run(): Promise<Report<Payload>> {
    const start = performance.now();
    const outcome: unknown = await this.strategy();
    const duration = performance.now() - start;
    if (!(outcome instanceof Outcome)) {
      throw new OutcomeError(
        `The strategy of ${nameOf(this)} returned ${describe(outcome)}. It must return this.success() or this.failure().`,
      );
    }

    const {
      succeeded,
      details: { reason, message },
    } = outcome;
    const event = succeeded ? 'success' : 'failure';
    const report: Report<Payload> = Object.freeze({
      id: crypto.randomUUID(),
      name: this.reportName(),
      succeeded,
      reason,
      message,
      duration,
      timestamp: Date.now(),
      routingKey: this.routingKey(event),
      payload: await this.payload(),
    });
    await (this as UseCase).broadcastAsync(event, report);
    return report;
  }

  /**
   * Write the use case's action here, and return `this.success()` or `this.failure()`. It may be
   * async.
   */
  protected abstract strategy(): Outcome | PromiseLike<Outcome>;

  /**
   * Override this to put your own data in the report's `payload`, which is `{}` by default. It is
   * called after `strategy`, and may be async.
   */
  protected payload(): Payload | PromiseLike<Payload> {
    return {} as Payload;
  }

  /**
   * Returns the report's `name`, which by default is the name of the class. Override it if your
   * build is minified.
   */
  protected reportName(): string {
    return this.constructor.name;
  }

  /**
   * Returns the report's `routingKey`. By default that is the report's name, a dot and the event,
   * such as `ResetPassword.success`.
   */
  protected routingKey(outcome: 'success' | 'failure'): string {
    return `${this.reportName()}.${outcome}`;
  }

  /**
   * Makes the value that `strategy` returns when it has succeeded. It broadcasts nothing by itself.
   * @example return this.success({ message: 'We have sent you a link.' });
   */
  protected success(details: OutcomeDetails = {}): Outcome {
    return new Outcome(true, details);
  }

  /**
   * Makes the value that `strategy` returns when it has failed. It broadcasts nothing by itself.
   * @example return this.failure({ reason: 'expired' });
   */
  protected failure(details: OutcomeDetails = {}): Outcome {
    return new Outcome(false, details);
  }
}

markLibraryClass(UseCase);
