import type { WorkCounter } from '../../core/util/async';
import { isString } from '../../core/util/values';
import type { Job } from '../bullmq-types';
import type { JobFormat } from '../job-format';
import { runInScope } from './current-job';
import { idOf } from './job-run';
import { describeJob } from './logging';

/** A job that has failed for good. A name that its data lacks is `''`. */
export interface FailedJob {
  /** As in `currentJob()`. */
  readonly id: string;
  /** The listener's name in `listeners`. */
  readonly listener: string;
  readonly method: string;
  readonly event: string;
  /** `undefined` if they can't be read. */
  readonly args: unknown[] | undefined;
}

export type OnFinalFailure = (error: Error, job: FailedJob) => unknown;

/** Gives a function that calls `onFinalFailure` in a job's context. Closing waits for that. */
export function toFailureHandler(
  onFinalFailure: OnFinalFailure,
  format: JobFormat,
  activity: WorkCounter,
): (error: Error, job: Job) => Promise<void> {
  return async (error, job) => {
    const tell = async (): Promise<unknown> =>
      await onFinalFailure(error, toFailedJob(job, format));
    const { snapshot } = format.contextOf(job.data);
    const scope = { job: undefined, hasOwnId: false, activity };
    activity.begin();
    try {
      await runInScope(scope, () => snapshot.run(tell));
    } catch (failure) {
      const heading = `[earshot] ${describeJob(job)} has failed for good, and so has onFinalFailure:`;
      console.error('%s', heading, failure, error);
    } finally {
      activity.end();
    }
  };
}

function toFailedJob(job: Job, format: JobFormat): FailedJob {
  const textAt = (key: string): string => (isString(job.data?.[key]) ? job.data[key] : '');
  return {
    id: idOf(job),
    listener: textAt('listener'),
    method: textAt('method'),
    event: textAt('event'),
    args: readArguments(job, format),
  };
}

function readArguments(job: Job, format: JobFormat): unknown[] | undefined {
  try {
    return format.argumentsOf(job.data);
  } catch {
    // The job's own error tells why.
    return undefined;
  }
}
