import { AsyncResource } from 'node:async_hooks';
import { Fifo, sleep, WorkCounter } from '../core/util/async';
import { nextLoopIteration } from '../core/util/runtime';
import type { Job } from './bullmq-types';
import { hideRedisCommand, QueueTimeoutError, RefusedJobsError } from './errors';
import { bulkAddErrorOf } from './internals';
import { bytesOf, type BuiltJob } from './job-builder';
import { checkForKeptJob, hasUsersId } from './kept-jobs';
import type { QueueConfig } from './options/common';
import { dropsCommandsOnReconnect } from './options/connection';
import { QueueConnection } from './queue-connection';

// A client keeps each command until the server responds, at several times the size of its job.
const MAX_IN_FLIGHT_REQUESTS = 1000;
const MAX_IN_FLIGHT_BYTES = 4 * 2 ** 20;

/** Long enough for a healthy server's first response to arrive. */
const GRACE_PERIOD_MS = 100;

/**
 * Adds jobs to the queue, or fails at the option `timeout`.
 *
 * BullMQ waits forever for a server that is down, and buffers all that it is given meanwhile. So a
 * request goes to BullMQ only while the connection is up and not too many are in flight. Until then
 * it waits in the backlog. If it times out there, its jobs are never stored, and are freed.
 */
export class Producer {
  readonly connection: QueueConnection;
  /** Oldest first. All requests have the same timeout, so the one that times out is the first. */
  private readonly backlog = new Fifo<AddRequest>();
  private readonly inFlight = new InFlightRequests();
  /** Counts the calls of `send` that haven't settled. */
  private readonly unsettled = new WorkCounter();
  /** How many requests have succeeded. While it rises, the server is making progress. */
  private successCount = 0;
  /** No request in the backlog times out before this resolves. */
  private gracePeriod: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(private readonly config: QueueConfig) {
    this.connection = new QueueConnection(config, () => this.onConnected());
  }

  get queueName(): string {
    return this.config.name;
  }

  /** Resolves when all these jobs are stored. If it rejects, some of them may still be stored. */
  send(jobs: readonly BuiltJob[]): Promise<void> {
    if (this.closing) return Promise.reject(new Error('the broadcaster is closed'));
    this.connection.open();
    return new Promise((resolve, reject) => {
      const request = new AddRequest(jobs, (failure) => {
        this.unsettled.end();
        if (failure) reject(failure.cause);
        else resolve();
      });
      this.unsettled.begin();
      request.startTimer(this.config.timeout, () => void this.onTimeout(request));
      if (this.canSubmit && this.backlog.size === 0) this.submit(request);
      else this.addToBacklog(request);
    });
  }

  /** Waits for a connection that was opened and isn't up. Rejects at the option `timeout`. */
  async whenConnected(): Promise<void> {
    if (this.connection.wasOpened && !this.connection.isConnected) await this.send([]);
  }

  /** Removes the jobs that completed more than `ageMs` ago. It has no timeout. */
  async removeCompleted(ageMs: number): Promise<void> {
    await this.connection.queue.clean(ageMs, Infinity, 'completed');
  }

  /** Waits until every send has settled, then disconnects. */
  close(): Promise<void> {
    this.closing ??= this.unsettled.untilIdle().then(() => this.connection.close());
    return this.closing;
  }

  private get canSubmit(): boolean {
    return this.connection.isConnected && this.inFlight.hasRoom;
  }

  private addToBacklog(request: AddRequest): void {
    // A long synchronous burst of sends may use up the whole timeout before any response is read.
    if (this.backlog.size === 0) {
      this.gracePeriod = nextLoopIteration().then(() => sleep(GRACE_PERIOD_MS));
    }
    request.enterBacklog(this.successCount);
    this.backlog.push(request);
  }

  private onConnected(): void {
    if (dropsCommandsOnReconnect(this.config.bullmqOptions.connection)) this.inFlight.clear();
    this.submitBacklog();
  }

  private submitBacklog(): void {
    while (this.backlog.size > 0 && this.canSubmit) this.submitOldest();
  }

  private submitOldest(): void {
    const request = this.backlog.shift();
    const callerContext = request.leaveBacklog();
    callerContext.runInAsyncScope(() => this.submit(request));
  }

  /** Gives a request to BullMQ, and settles it when the server responds. */
  private submit(request: AddRequest): void {
    const onResponse = (failure?: Failure): void => {
      if (failure === undefined) this.successCount++;
      this.inFlight.remove(request);
      request.settle(failure);
      this.submitBacklog();
    };
    this.inFlight.add(request);
    this.addToQueue(request.jobs).then(
      () => onResponse(),
      (cause: unknown) => onResponse({ cause: hideRedisCommand(cause) }),
    );
  }

  private addToQueue(jobs: readonly BuiltJob[]): Promise<unknown> {
    if (!jobs.some(hasUsersId)) return this.addJobs(jobs);
    // The checks don't delay the jobs, which would change their order.
    const { queue } = this.connection;
    const checks = jobs
      .filter(hasUsersId)
      .map((job) => checkForKeptJob(queue, job, this.config.log));
    const adding = this.addJobs(jobs);
    // A check's error must win, because a `RefusedJobsError` says that all other jobs are stored.
    return Promise.all([...checks, Promise.allSettled([adding])]).then(() => adding);
  }

  private addJobs(jobs: readonly BuiltJob[]): Promise<unknown> {
    const { queue } = this.connection;
    // `add` is quicker, but only `addBulk` tells a missing parent job from a failure of the server.
    const needsBulk = jobs.length !== 1 || jobs[0].opts.parent !== undefined;
    if (needsBulk) return queue.addBulk([...jobs]).then(checkAllAdded);
    const [{ name, data, opts }] = jobs;
    return queue.add(name, data, opts);
  }

  private async onTimeout(request: AddRequest): Promise<void> {
    if (request.isInBacklog) await this.gracePeriod;
    // A burst may outlast the timeout though the server is healthy. Its jobs should still arrive,
    // so they are submitted beyond the limit, although their callers get the timeout.
    const isServerProgressing =
      this.connection.isConnected && this.successCount !== request.successCountAtEntry;
    if (request.isInBacklog && isServerProgressing) this.submitOldest();
    if (request.isInBacklog) this.backlog.shift();
    request.settle({ cause: this.timeoutErrorFor(request) });
  }

  private timeoutErrorFor({ isInBacklog, jobs }: AddRequest): Error {
    const { isConnected, lastError } = this.connection;
    const problem = isInBacklog && !isConnected ? 'no connection' : 'no response';
    const outcome = isInBacklog ? 'the job was not stored' : 'the job may still arrive';
    const reason = `the queue ${this.connection.describeTimeout(problem)}`;
    return new QueueTimeoutError(jobs.length > 0 ? `${reason}; ${outcome}` : reason, {
      cause: lastError,
    });
  }
}

function checkAllAdded(jobs: Job[]): void {
  const reasons = jobs.map(bulkAddErrorOf);
  if (reasons.some((reason) => reason !== undefined)) throw new RefusedJobsError(reasons);
}

/** Wraps what was thrown, which may itself be `undefined`. */
interface Failure {
  readonly cause: unknown;
}

/** One call of `Producer.send`: jobs that go to the server together, and the caller's timer. */
class AddRequest {
  readonly bytes: number;
  /** The producer's count of successes when this request entered the backlog. */
  successCountAtEntry = 0;
  /** It is set only in the backlog. BullMQ's telemetry looks for the caller's trace in it. */
  private callerContext: AsyncResource | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly jobs: readonly BuiltJob[],
    private readonly onSettled: (failure: Failure | undefined) => void,
  ) {
    this.bytes = bytesOf(jobs);
  }

  get isInBacklog(): boolean {
    return this.callerContext !== undefined;
  }

  startTimer(timeoutMs: number, onTimeout: () => void): void {
    this.timer = setTimeout(onTimeout, timeoutMs);
  }

  enterBacklog(successCount: number): void {
    this.callerContext = new AsyncResource('earshot.enqueue');
    this.successCountAtEntry = successCount;
  }

  /** Returns the async context of the caller of `send`, in which to submit the request. */
  leaveBacklog(): AsyncResource {
    const callerContext = this.callerContext!;
    this.callerContext = undefined;
    return callerContext;
  }

  /** Resolves or rejects the caller's promise. Only the first call counts. */
  settle(failure?: Failure): void {
    if (this.timer === undefined) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.onSettled(failure);
  }
}

/** The requests that BullMQ has and the server hasn't responded to, even if they have timed out. */
class InFlightRequests {
  private readonly requests = new Set<AddRequest>();
  private bytes = 0;

  get hasRoom(): boolean {
    return this.requests.size < MAX_IN_FLIGHT_REQUESTS && this.bytes < MAX_IN_FLIGHT_BYTES;
  }

  add(request: AddRequest): void {
    this.requests.add(request);
    this.bytes += request.bytes;
  }

  remove(request: AddRequest): void {
    if (this.requests.delete(request)) this.bytes -= request.bytes;
  }

  clear(): void {
    this.requests.clear();
    this.bytes = 0;
  }
}
