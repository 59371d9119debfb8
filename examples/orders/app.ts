import { globalListeners, withListeners } from 'earshot';
import type { QueueBroadcaster } from 'earshot/bullmq';
import { outcome } from 'earshot/listeners';
import fastify, { type FastifyInstance, type FastifyReply } from 'fastify';
import { CancelOrder } from './cancel-order';
import { checkHealth } from './health';
import { Stock, Trail, type Mailer } from './listeners';
import { PlaceOrder } from './place-order';
import type { Store } from './store';

const EVERY_EVENT = { with: 'note', envelope: true };

/**
 * Runs a controller with a temporary listener, which hears this request alone, and names its events
 * in a header.
 */
async function traced<T>(reply: FastifyReply, controller: () => T): Promise<T> {
  const trail = new Trail();
  const body = await withListeners(trail, EVERY_EVENT, controller);
  reply.header('x-events', trail.events.join());
  return body;
}

export function buildApp(store: Store, mailer: Mailer, queue?: QueueBroadcaster): FastifyInstance {
  const stock = new Stock();
  // A global listener hears every publisher. With an id, building the app again replaces it.
  const history = new Trail();
  globalListeners.subscribe(history, { ...EVERY_EVENT, id: 'history' });

  const app = fastify();

  // A controller that chains handlers.
  app.post<{ Body: { item?: unknown } | undefined }>('/orders', (request, reply) =>
    traced(reply, async () => {
      let body: object | undefined;
      await new PlaceOrder(store)
        .subscribe(stock)
        .subscribe(mailer, { async: true })
        .on('orderPlaced', (order) => {
          reply.code(201);
          body = order;
        })
        .on('orderRefused', (reason) => {
          reply.code(422);
          body = { reason };
        })
        .call(request.body?.item);
      return body;
    }),
  );

  // A controller that returns its response. The compiler asks for a handler for each event.
  app.delete<{ Params: { id: string } }>('/orders/:id(^\\d{1,9}$)', (request, reply) =>
    traced(reply, () => {
      const cancelOrder = new CancelOrder(store)
        .subscribe(stock)
        .subscribe(mailer, { async: true });
      return outcome(cancelOrder, (it) => it.call(Number(request.params.id)), {
        orderCancelled: (order) => order,
        cancelFailed: (_id, reason) => {
          reply.code(409);
          return { reason };
        },
      });
    }),
  );

  app.get('/status', () => ({ reserved: stock.reserved, history: history.events }));

  app.get('/health', async (_request, reply) => {
    const health = await checkHealth(store, queue);
    reply.code(health.isHealthy ? 200 : 503);
    return health;
  });
  return app;
}
