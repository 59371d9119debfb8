import { configure, drain } from 'earshot';
import { QueueBroadcaster } from 'earshot/bullmq';
import { buildApp } from './app';
import { Mailer } from './listeners';
import { Orders } from './orders';

async function main(): Promise<void> {
  const mailer = new Mailer(console.log);

  // This is all that changes when the mailer moves to other machines: see worker.ts.
  const connection = process.env.REDIS_URL;
  const queue = connection
    ? new QueueBroadcaster({ connection, listeners: { mailer } })
    : undefined;
  configure({ broadcasters: { async: queue } });

  const app = buildApp(new Orders(), mailer);
  const origin = await app.listen({ host: '127.0.0.1', port: 0 });
  const request = async (method: string, path: string, body?: object): Promise<void> => {
    const response = await fetch(origin + path, {
      method,
      ...(body && { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } }),
    });
    const events = response.headers.get('x-events');
    console.log(
      `${method} ${path} -> ${response.status} ${await response.text()}${events ? ` [${events}]` : ''}`,
    );
  };

  await request('POST', '/orders', { item: 'tea' });
  await request('POST', '/orders', {});
  await request('DELETE', '/orders/1');
  await request('DELETE', '/orders/1');
  await request('GET', '/status');

  console.log(
    queue
      ? 'Shutting down; the mail is left to the workers.'
      : 'Shutting down; waiting for the mail.',
  );
  await app.close();
  await drain({ timeout: 10_000 });
  await queue?.close();
}

void main();
