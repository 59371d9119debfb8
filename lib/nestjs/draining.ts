import { pendingWork } from '../core/broadcasters/pending-work';
import { core } from '../core/operations';

/** The waits for background work, at each step of an application's closing. */
export class Draining {
  /** In milliseconds. */
  timeout = 10_000;
  private hasGivenUp = false;
  private hasNewWork = false;

  /** Logs a timeout, because on Nest 11 an error here would keep providers from closing. */
  async wait(): Promise<void> {
    if (this.hasGivenUp) return;
    try {
      await core.drain({ timeout: this.timeout });
    } catch (error) {
      this.hasGivenUp = true;
      pendingWork.watchers.add(this.noteNewWork);
      console.error('%s', '[earshot] The application closes with work under way:', error);
    }
  }

  /** Waits again after a timeout, if work has come since. Then it was busy, and needn't be stuck. */
  resume(): void {
    if (this.hasNewWork) this.reset();
  }

  reset(): void {
    this.hasGivenUp = false;
    this.hasNewWork = false;
    pendingWork.watchers.delete(this.noteNewWork);
  }

  private readonly noteNewWork = (): void => {
    this.hasNewWork = true;
  };
}
