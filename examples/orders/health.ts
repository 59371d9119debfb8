import type { QueueBroadcaster, QueueCounts } from 'earshot/bullmq';
import type { Backlog } from 'earshot/outbox';
import type { Store } from './store';

/** What `GET /health` answers. If a server is down, it has no figures. */
export interface Health {
  isHealthy: boolean;
  queues?: QueueCounts[];
  outbox?: Backlog | undefined;
}

const MAX_WAIT_MS = 60_000;

function isLate(since: Date | undefined): boolean {
  return since !== undefined && Date.now() - since.getTime() > MAX_WAIT_MS;
}

/** The service is healthy if its servers answer, and no job or outbox row has waited too long. */
export async function checkHealth(store: Store, queue?: QueueBroadcaster): Promise<Health> {
  try {
    const [queues = [], outbox] = await Promise.all([queue?.counts(), store.backlog?.()]);
    const hasLateJob = queues.some(({ oldestWaiting }) => isLate(oldestWaiting));
    return { isHealthy: !hasLateJob && !isLate(outbox?.oldest), queues, outbox };
  } catch (error) {
    console.error('The health check has failed:', error);
    return { isHealthy: false };
  }
}
