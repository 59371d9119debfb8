import { drain } from 'earshot';
import { diagram } from 'earshot/diagnostics';
import { buildApp } from './app';
import { Mailer } from './listeners';
import { openEmbedded, type Store } from './store';

/** What placing an order causes, as docs/reference/diagnostics.md shows it. */
export function drawPlacing(store: Store): Promise<string> {
  const app = buildApp(store, new Mailer(() => {}));
  return diagram(async () => {
    await app.inject({ method: 'POST', url: '/orders', body: { item: 'tea' } });
    await drain();
  });
}

async function main(): Promise<void> {
  const store = await openEmbedded();
  console.log(await drawPlacing(store));
  await store.close();
}

if (require.main === module) void main();
