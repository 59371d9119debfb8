import { markLibraryClass } from '../core/conventions/brands';
import { OutcomeError } from '../core/conventions/results';
import { Publisher } from '../core/publisher/publisher';
import { checkOptions, STRING } from '../core/util/checks';
import { describe, nameOf } from '../core/util/describe';
import type { Report, UseCaseEvents } from './report';

interface OutcomeDetails {
  /** A machine-readable reason, such as `'expired'`. */
  reason?: string | undefined;
  /** A human-readable explanation. */
  message?: string | undefined;
}

/** What a strategy returns: the result of `this.success()` or `this.failure()`. */
export class Outcome {
  // Keeps a look-alike literal from compiling.
  declare private readonly madeByUseCase: true;

  constructor(
    readonly succeeded: boolean,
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
 * A publisher that runs its `strategy`, and broadcasts `success` or `failure` with a report.
 * `Events` are any others that it broadcasts.
 * @example
 * class ResetPassword extends UseCase {
 *   protected strategy() { return this.failure({ reason: 'expired' }); }
 * }
 * const report = await new ResetPassword().on('failure', show).run();
 */
export abstract class UseCase<Payload = any, Events = unknown> extends Reporter<
  UseCaseEvents<Payload> & Events
> {
  /** The events besides `success` and `failure`, if they are to be checked at run time. */
  static override broadcasts?: readonly string[] = undefined;

  /** Makes an instance with these arguments, and runs it. */
  static run<Args extends unknown[], R>(
    this: new (...args: Args) => { run(): R },
    ...args: Args
  ): R {
    return new this(...args).run();
  }

  /** Awaits the strategy, then the listeners of its outcome, and returns the report. */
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

  /** Does the work, and returns `this.success()` or `this.failure()`. */
  protected abstract strategy(): Outcome | PromiseLike<Outcome>;

  /** The report's `payload`, read after the strategy. An empty object by default. */
  protected payload(): Payload | PromiseLike<Payload> {
    return {} as Payload;
  }

  /** The report's `name`. The class's by default. */
  protected reportName(): string {
    return this.constructor.name;
  }

  /** The report's `routingKey`. By default like `ResetPassword.success`. */
  protected routingKey(outcome: 'success' | 'failure'): string {
    return `${this.reportName()}.${outcome}`;
  }

  /** The outcome for a strategy that succeeded. */
  protected success(details: OutcomeDetails = {}): Outcome {
    return new Outcome(true, details);
  }

  /** The outcome for a strategy that failed. */
  protected failure(details: OutcomeDetails = {}): Outcome {
    return new Outcome(false, details);
  }
}

markLibraryClass(UseCase);
