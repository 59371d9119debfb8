import { startWorker } from 'earshot/bullmq';
import { Mailer } from './listeners';
import { queueServer } from './queue';

const server = queueServer();
if (!server) throw new Error('Set REDIS_URL or DATABASE_URL, such as redis://127.0.0.1:6379.');

const worker = startWorker({
  ...server,
  listeners: { mailer: new Mailer(console.log) },
  concurrency: 20,
  closeTimeout: 20_000,
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void worker.close());
console.log('Waiting for jobs.');
