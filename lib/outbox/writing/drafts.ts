import { core, type Attempt } from '../../core/operations';
import type { Draft } from './draft';

/** One outbox's drafts, and which of them the running code is in. */
export class Drafts {
  private readonly byAttempt = new WeakMap<Attempt, Draft>();

  add(draft: Draft): void {
    this.byAttempt.set(draft.attempt, draft);
  }

  /** The one that a delivery belongs to, if that is made now. */
  current(): Draft | undefined {
    return this.of(core.currentAttempts('isIndependentRelease'))[0];
  }

  /** The one whose transaction holds a broadcast, if that is made now. */
  holding(): Draft | undefined {
    return this.of(core.currentAttempts('isIndependent'))[0];
  }

  /** All the open ones, each of which has a connection. */
  open(): Draft[] {
    return this.of(core.currentAttempts()).filter((draft) => draft.isOpen);
  }

  private of(attempts: Attempt[]): Draft[] {
    return attempts.flatMap((attempt) => this.byAttempt.get(attempt) ?? []);
  }
}
