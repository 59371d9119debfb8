import type { WorkCounter } from '../../core/util/async';
import { BrokenJobError } from '../broken-job-error';
import type { Job } from '../bullmq-types';
import type { JobContext } from '../job-context';
import type { Settings } from '../options/common';
import { bullmq } from '../peers';
import { JobRun } from './job-run';
import { strandedJobLog } from './logging';
import { RunningJobs } from './running-jobs';
import { toStorable } from './storable-error';

/** Reads each job that BullMQ gives a worker, and calls its listener. */
export class Processor {
  readonly running = new RunningJobs();
  private readonly logStranded: (error: unknown) => void;

  constructor(
    private readonly settings: Settings,
    private readonly activity: WorkCounter,
    private readonly report: (error: Error) => void,
  ) {
    this.logStranded = strandedJobLog(settings.name);
  }

  async process(job: Job): Promise<void> {
    const { listen, context } = this.read(job);
    const run = new JobRun(job, this.activity, this.report);
    this.running.add(run);
    try {
      await run.call(listen, context);
    } catch (error) {
      throw toStorable(error, this.settings.passed.limiter !== undefined);
    } finally {
      this.running.remove(run);
    }
  }

  private read({ data }: Job): { listen: () => unknown; context: JobContext } {
    const { format } = this.settings;
    try {
      const listen = format.read(data);
      const context = format.contextOf(data);
      if (context.failure !== undefined) throw context.failure;
      return { listen, context };
    } catch (error) {
      if (error instanceof BrokenJobError) {
        throw toStorable(new (bullmq().UnrecoverableError)(error.message));
      }
      // It is retried: during a deploy, another worker may be able to read it.
      this.logStranded(error);
      throw toStorable(error);
    }
  }
}
