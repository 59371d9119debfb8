import { Fifo, sleep, WorkCounter } from '../../core/util/async';
import { messageOf } from '../../core/util/describe';
import { nextLoopIteration } from '../../core/util/runtime';
import type { Job } from '../bullmq-types';
import { hideCommand } from '../hide-command';
import type { Settings } from '../options/common';
import { forgetsCommands } from '../options/connection';
import { refusalOf } from '../undocumented';
import type { BuiltJob } from './job-builder';
import { Link } from './link';
import { RefusedJobsError } from './refused-jobs-error';
import { Send, type Failure } from './send';
import { Unanswered } from './unanswered';

/** Time enough for a first answer from a server that is at work, in milliseconds. */
const FIRST_ANSWER = 100;

/** The server was down or silent, as opposed to refusing the jobs. */
export class NoAnswerError extends Error {}

/**
 * Stores jobs, or fails within a time limit. BullMQ waits without end for a server that is down,
 * and keeps all that it was given meanwhile. So it is given jobs only while there is a connection
 * and few are unanswered. A job that times out before that is never stored, and takes up no memory.
 */
export class Producer {
  private readonly link: Link;
  /** Oldest first. All have one timeout, so one that times out here is always the first. */
  private readonly waiting = new Fifo<Send>();
  private readonly unanswered = new Unanswered();
  private readonly activity = new WorkCounter();
  /** How many sends the server has stored. */
  private storedCount = 0;
  /** Resolves once the server has had a chance to answer what came before those that wait. */
  private chanceToAnswer: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(private readonly settings: Settings) {
    this.link = new Link(settings, () => this.onUp());
  }

  /** Begins to connect. The first send does so too. */
  connect(): void {
    if (!this.link.isOpened) this.link.open();
  }

  /** Resolves when all these jobs are stored. After a rejection, some of them may be. */
  send(jobs: readonly BuiltJob[]): Promise<void> {
    if (this.closing) return Promise.reject(new Error('the broadcaster is closed'));
    this.connect();
    return new Promise((resolve, reject) => {
      const send = new Send(jobs, (failure) => {
        this.activity.end();
        if (failure) reject(failure.cause);
        else resolve();
      });
      this.activity.begin();
      send.startTimer(this.settings.timeout, () => void this.timeOut(send));
      if (this.canHandOver && this.waiting.size === 0) this.handOver(send);
      else this.postpone(send);
    });
  }

  /** Resolves when a connection that was begun is up. Otherwise it fails as a send does. */
  async whenConnected(): Promise<void> {
    if (this.link.isOpened && !this.link.isUp) await this.send([]);
  }

  /** Removes the jobs that completed more than so many milliseconds ago. It has no time limit. */
  async removeCompleted(age: number): Promise<void> {
    await this.link.queue.clean(age, Infinity, 'completed');
  }

  /** Waits for the sends under way, then disconnects. */
  close(): Promise<void> {
    this.closing ??= this.activity.untilIdle().then(() => this.link.close());
    return this.closing;
  }

  private get canHandOver(): boolean {
    return this.link.isUp && this.unanswered.hasRoom;
  }

  private postpone(send: Send): void {
    // A long synchronous burst may use up the whole timeout before any answer can be read.
    if (this.waiting.size === 0) {
      this.chanceToAnswer = nextLoopIteration().then(() => sleep(FIRST_ANSWER));
    }
    send.postpone(this.storedCount);
    this.waiting.push(send);
  }

  private onUp(): void {
    if (forgetsCommands(this.settings.passed.connection)) this.unanswered.clear();
    this.handOverWaiting();
  }

  private handOverWaiting(): void {
    while (this.waiting.size > 0 && this.canHandOver) this.handOverOldest();
  }

  private handOverOldest(): void {
    const send = this.waiting.shift();
    send.resume(() => this.handOver(send));
  }

  private handOver(send: Send): void {
    const onAnswer = (failure?: Failure): void => {
      if (failure === undefined) this.storedCount++;
      this.unanswered.remove(send);
      send.settle(failure);
      this.handOverWaiting();
    };
    this.unanswered.add(send);
    this.add(send.jobs).then(
      () => onAnswer(),
      (cause: unknown) => onAnswer({ cause: hideCommand(cause) }),
    );
  }

  private add(jobs: readonly BuiltJob[]): Promise<unknown> {
    const { queue } = this.link;
    // `add` is quicker, but only `addBulk` tells a missing parent from a failure of the server.
    const isOnePlainJob = jobs.length === 1 && jobs[0].opts.parent === undefined;
    if (!isOnePlainJob) return queue.addBulk([...jobs]).then(checkAllAdded);
    const [{ name, data, opts }] = jobs;
    return queue.add(name, data, opts);
  }

  private async timeOut(send: Send): Promise<void> {
    if (send.postponed) await this.chanceToAnswer;
    // A burst may outlast the timeout though the server is at work. Its jobs should still arrive.
    const isServerAtWork = this.link.isUp && this.storedCount !== send.postponed?.storedBefore;
    if (send.postponed && isServerAtWork) this.handOverOldest();
    const isUnsent = send.postponed !== undefined;
    if (isUnsent) this.waiting.shift();

    const { timeout } = this.settings;
    const missing = isUnsent && !this.link.isUp ? 'no connection' : 'no answer';
    const fate = isUnsent ? 'the job was not stored' : 'the job may still arrive';
    const { lastError } = this.link;
    const detail = lastError === undefined ? '' : ` (${messageOf(lastError)})`;
    const message = `${missing} within ${timeout} ms${detail}; ${fate}`;
    send.settle({ cause: new NoAnswerError(message, { cause: lastError }) });
  }
}

function checkAllAdded(jobs: Job[]): void {
  const reasons = jobs.map(refusalOf);
  if (reasons.some((reason) => reason !== undefined)) throw new RefusedJobsError(reasons);
}
