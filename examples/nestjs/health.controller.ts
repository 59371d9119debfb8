import { Controller, Get, Logger, ServiceUnavailableException } from '@nestjs/common';
import { QueueBroadcaster } from 'earshot/bullmq';
import { Outbox } from 'earshot/outbox';

const MAX_WAIT_MS = 60_000;

function isLate(since: Date | undefined): boolean {
  return since !== undefined && Date.now() - since.getTime() > MAX_WAIT_MS;
}

/** Answers 503 if a server is down, or if a job or an outbox row has waited too long. */
@Controller('health')
export class HealthController {
  private readonly logger = new Logger(HealthController.name);

  constructor(
    private readonly queue: QueueBroadcaster,
    private readonly outbox: Outbox,
  ) {}

  @Get()
  async check(): Promise<object> {
    const asking = Promise.all([this.queue.counts(), this.outbox.backlog()]);
    const [queues, outbox] = await asking.catch((error: unknown) => this.reportOutage(error));
    const hasLateJob = queues.some(({ oldestWaiting }) => isLate(oldestWaiting));
    if (hasLateJob || isLate(outbox.oldest))
      throw new ServiceUnavailableException({ queues, outbox });
    return { queues, outbox };
  }

  private reportOutage(error: unknown): never {
    this.logger.error(error);
    throw new ServiceUnavailableException();
  }
}
