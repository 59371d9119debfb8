import { configure, drain } from 'earshot';
import { QueueBroadcaster } from 'earshot/bullmq';
import { buildApp } from './app';
import { Mailer } from './listeners';
import { queueServer } from './queue';
import { openEmbedded, openPostgres } from './store';

async function main(): Promise<void> {
  const mailer = new Mailer(console.log);

  // This is all that changes when the mailer moves to other machines: see worker.ts.
  const server = queueServer();
  const queue = server && new QueueBroadcaster({ ...server, listeners: { mailer } });
  configure({ broadcasters: { async: queue } });

  const { DATABASE_URL } = process.env;
  const store = DATABASE_URL ? await openPostgres(DATABASE_URL, queue!) : await openEmbedded();

  const app = buildApp(store, mailer, queue);
  const origin = await app.listen({ host: '127.0.0.1', port: 0 });
  const request = async (method: string, path: string, body?: object): Promise<any> => {
    const response = await fetch(origin + path, {
      method,
      ...(body && { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } }),
    });
    const text = await response.text();
    const events = response.headers.get('x-events');
    console.log(`${method} ${path} -> ${response.status} ${text}${events ? ` [${events}]` : ''}`);
    return JSON.parse(text);
  };

  const { id } = await request('POST', '/orders', { item: 'tea' });
  await request('POST', '/orders', {});
  await request('DELETE', `/orders/${id}`);
  await request('DELETE', `/orders/${id}`);
  await request('GET', '/status');
  await request('GET', '/health');

  console.log(
    queue
      ? 'Shutting down; the mail is left to the workers.'
      : 'Shutting down; waiting for the mail.',
  );
  await app.close();
  await drain({ timeout: 10_000 });
  await store.close();
  await queue?.close();
}

void main();
