import { startWorker } from 'earshot/bullmq';
import { Mailer } from './listeners';

const connection = process.env.REDIS_URL;
if (!connection) throw new Error('Set REDIS_URL, such as redis://127.0.0.1:6379.');

const worker = startWorker({
  connection,
  listeners: { mailer: new Mailer(console.log) },
  concurrency: 20,
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void worker.close());
console.log('Waiting for jobs.');
