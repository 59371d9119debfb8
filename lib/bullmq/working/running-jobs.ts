import type { Worker } from '../bullmq-types';
import { idOf, type JobRun } from './job-run';

/** The jobs that a worker is running, and what aborts their signals. */
export class RunningJobs {
  /** By BullMQ's id. */
  private readonly runs = new Map<string | undefined, JobRun>();

  /** BullMQ's own `cancelJob` needs a controller made for every job, whether it is used or not. */
  attachTo(worker: Worker): void {
    worker.cancelJob = (id, reason) => {
      const run = this.runs.get(id) ?? [...this.runs.values()].find(({ job }) => idOf(job) === id);
      run?.abort(reason);
      return run !== undefined;
    };
    worker.cancelAllJobs = (reason) => this.runs.forEach((run) => run.abort(reason));
    worker.on('lockRenewalFailed', (ids) => ids.forEach((id) => this.lose(id)));
    // After `close(true)`, nothing renews their locks.
    worker.on('closed', () => this.runs.forEach((_run, id) => this.lose(id)));
  }

  add(run: JobRun): void {
    // A job that has stalled may come back to this very worker.
    this.lose(run.job.id);
    this.runs.set(run.job.id, run);
  }

  remove(run: JobRun): void {
    if (this.runs.get(run.job.id) === run) this.runs.delete(run.job.id);
  }

  private lose(id: string | undefined): void {
    this.runs.get(id)?.abort(new Error('The worker has lost this job, and another may run it.'));
  }
}
