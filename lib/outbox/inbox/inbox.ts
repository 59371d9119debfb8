import { randomUUID } from 'node:crypto';
import { currentJobScope } from '../../bullmq/for-outbox';
import { withTimeout } from '../../core/util/async';
import { check, rule } from '../../core/util/checks';
import { describe } from '../../core/util/describe';
import { isString } from '../../core/util/values';
import { isCancelled } from '../sql/errors';
import type { Draft } from '../writing/draft';
import type { Drafts } from '../writing/drafts';
import type { Notes } from './notes';

/** Encoded, each character takes up to nine of a note's id. */
const STEP = rule(
  'a name of 1 to 64 characters',
  (value) => isString(value) && value.length <= 64 && /^\P{Cs}+$/u.test(value),
);

/** A transaction that asked about a step, and the token with which it would have noted it. */
interface Asker {
  readonly draft: Draft;
  readonly token: string;
}

/** Tells a job's first run from its repeats, by a note in the listener's own transaction. */
export class Inbox {
  /** For each run of a job, who has asked about each note. */
  private readonly askersByRun = new WeakMap<object, Map<string, Asker[]>>();

  constructor(
    private readonly notes: Notes,
    private readonly drafts: Drafts,
    /** How long to wait for another copy's transaction, in milliseconds. */
    private readonly patience: number,
  ) {}

  /** The outbox's `isRepeat`. */
  async isRepeat(step: string | undefined): Promise<boolean> {
    if (step !== undefined) check('The step', step, STEP);
    const draft = this.drafts.current();
    if (!draft?.isOpen) throw outsideTransaction();
    const scope = currentJobScope();
    if (scope === undefined) return false;
    if (scope.job === undefined) throw afterListener();
    if (!scope.hasOwnId) return false;

    const id = step === undefined ? scope.job.id : `${scope.job.id}:${encodeURIComponent(step)}`;
    const askers = this.askersOf(scope.job, id);
    const others = askers.filter((asker) => asker.draft !== draft);
    const around = this.drafts.open();
    if (others.some((other) => around.includes(other.draft))) throw askedTwice(step);
    const asker = askers.find((each) => each.draft === draft) ?? { draft, token: randomUUID() };
    askers.push(asker);

    if (await this.claimInTime(id, asker)) return false;
    const isOtherOfThisRun = (other: Asker): boolean =>
      other.draft !== draft && !other.draft.attempt.hasFailed;
    if (askers.some(isOtherOfThisRun)) throw askedTwice(step);
    return true;
  }

  private async claimInTime(id: string, { draft, token }: Asker): Promise<boolean> {
    const claiming = this.notes.claim(draft.tx, id, token).catch((cause: unknown) => {
      throw isCancelled(cause) ? noAnswer({ cause }) : cause;
    });
    const isFirst = await withTimeout(this.patience, claiming);
    if (isFirst === undefined) throw noAnswer();
    return isFirst;
  }

  private askersOf(run: object, id: string): Asker[] {
    const byId = this.askersByRun.get(run) ?? new Map<string, Asker[]>();
    this.askersByRun.set(run, byId);
    if (!byId.has(id)) byId.set(id, []);
    return byId.get(id)!;
  }
}

function outsideTransaction(): Error {
  return new Error(
    'outbox.isRepeat was called outside a transaction of this outbox. Await it first in the work ' +
      'of outbox.transaction or outbox.transactionVia, so that its note is committed with that.',
  );
}

function afterListener(): Error {
  return new Error(
    "outbox.isRepeat was called after its job's listener had ended. Await all work in the listener.",
  );
}

function askedTwice(step: string | undefined): Error {
  const subject = step === undefined ? 'the job as a whole' : `the step ${describe(step)}`;
  return new Error(
    `This run of the job has asked about ${subject} in another transaction, so this one would ` +
      'be skipped. Give each transaction a step of its own, as in outbox.isRepeat("refund").',
  );
}

function noAnswer(options?: ErrorOptions): Error {
  return new Error(
    'outbox.isRepeat got no answer in time. Another copy of the job may still be ' +
      "in its transaction, or the inbox's table is locked. Let this fail the job, which is retried.",
    options,
  );
}
