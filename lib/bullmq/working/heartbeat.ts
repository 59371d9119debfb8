import { withTimeout } from '../../core/util/async';
import type { Worker } from '../bullmq-types';
import { listeningClientOf, listensForJobs, type ListeningClient } from '../undocumented';

// On PostgreSQL a worker waits for jobs on a connection that carries nothing meanwhile. If that
// goes silent, BullMQ keeps it: no job wakes the worker, and each further LISTEN on it times out.

/**
 * Has a worker's listening connection replaced when it gives no answer within `patience`
 * milliseconds. Returns a function that ends this.
 */
export function startHeartbeat(worker: Worker, patience: number): () => void {
  if (!listensForJobs(worker)) return () => {};
  const timer = setInterval(() => void beat(worker, patience), patience).unref();
  return () => clearInterval(timer);
}

async function beat(worker: Worker, patience: number): Promise<void> {
  const client = listeningClientOf(worker);
  if (client === undefined) return;
  try {
    await checkAnswers(client, patience);
  } catch (cause) {
    const isStillInUse = listeningClientOf(worker) === client;
    const error = new Error('The connection that listens for jobs is lost.', { cause });
    if (isStillInUse) client.emit('error', error);
  }
}

async function checkAnswers(client: ListeningClient, patience: number): Promise<void> {
  const answer = await withTimeout(patience, client.query('select 1'));
  if (answer === undefined) throw new Error(`It gave no answer within ${patience} ms.`);
}
