// Starts the API and the worker, places two orders, asks for the health, and stops both. It uses the
// servers at DATABASE_URL and REDIS_URL. For one that isn't given, it starts a temporary server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const servers = require('../../spec/integration/support/servers');

/** What to stop at the end, the latest first. */
const cleanUps: (() => unknown)[] = [];

async function startMissingServers(): Promise<void> {
  if (process.env.DATABASE_URL === undefined) {
    const postgres = await servers.startOwnPostgres();
    cleanUps.unshift(postgres.stop);
    process.env.DATABASE_URL = postgres.url;
  }
  if (process.env.REDIS_URL === undefined) {
    const redis = await servers.redisServer();
    await redis.start();
    cleanUps.unshift(redis.kill);
    process.env.REDIS_URL = redis.url;
  }
}

/** Starts a process, and prints its output. Resolves with the first line that has the text. */
function startUntil(name: string, text: string): Promise<string> {
  const child = spawn(process.execPath, ['-r', 'ts-node/register', `${name}.ts`], {
    cwd: __dirname,
    env: { ...process.env, TS_NODE_PROJECT: join(__dirname, 'tsconfig.json') },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  cleanUps.unshift(() => {
    child.kill('SIGTERM');
    return closed;
  });
  return new Promise((resolve, reject) => {
    child.on('close', () => reject(new Error(`The ${name} process has ended.`)));
    createInterface(child.stdout).on('line', (line) => {
      console.log(`[${name}] ${line}`);
      if (line.includes(text)) resolve(line);
    });
  });
}

async function placeOrder(url: string, customer: string, card: string): Promise<void> {
  const response = await fetch(`${url}/orders`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ customer, card }),
  });
  console.log(`POST /orders for ${customer}, whose card is ${card}: ${response.status}`);
}

async function demonstrate(): Promise<void> {
  await startMissingServers();
  const listening = await startUntil('api', 'Listening at');
  const url = listening.slice(listening.indexOf('http'));
  await placeOrder(url, 'customer-1', 'expired');
  await placeOrder(url, 'customer-2', 'valid');
  // The job has waited for the worker. The first order was rolled back, and so gets no mail.
  await startUntil('worker', 'Mail to customer-2');
  const health = await fetch(`${url}/health`);
  console.log(`GET /health: ${health.status}`);
}

async function main(): Promise<void> {
  try {
    await demonstrate();
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

void main();
