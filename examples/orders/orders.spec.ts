import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, use } from 'chai';
import { drain } from 'earshot';
import { earshotChai } from 'earshot/chai';
import { fakeAsync, reset, startRecording, stubPublisher } from 'earshot/testing';
import sinon from 'sinon';
import { buildApp } from './app';
import { CancelOrder } from './cancel-order';
import { drawPlacing } from './diagram';
import { Mailer } from './listeners';
import { PlaceOrder } from './place-order';
import { openEmbedded } from './store';

use(earshotChai);

describe('The order example', () => {
  let store, send, app;
  const insert = (...fields) => store.transaction((orders) => orders.insert(...fields));
  before(async () => (store = await openEmbedded()));
  after(() => store.close());
  beforeEach(() => {
    send = sinon.spy();
    app = buildApp(store, new Mailer(send));
  });
  afterEach(async () => {
    await app.close();
    await drain();
    reset();
  });

  it('places an order, or refuses it', async () => {
    await expect(() => new PlaceOrder(store).call('tea')).to.broadcast(
      'orderPlaced',
      sinon.match({ item: 'tea' }),
    );
    await expect(() => new PlaceOrder(store).call(''))
      .to.broadcast('orderRefused')
      .and.not.broadcast('orderPlaced');
  });

  it('does not cancel a shipped order', async () => {
    const { id } = await insert('tea', 'shipped');
    await expect(() => new CancelOrder(store).call(id)).to.broadcast(
      'cancelFailed',
      id,
      'already shipped',
    );
  });

  it('answers a failure with 409, whatever the use case does inside', async () => {
    stubPublisher(CancelOrder, 'call', 'cancelFailed', 7, 'too late');
    const response = await app.inject({ method: 'DELETE', url: '/orders/7' });
    expect([response.statusCode, response.json()]).to.eql([409, { reason: 'too late' }]);
  });

  it('leaves the mail to the background', async () => {
    const deliveries = await fakeAsync(() =>
      app.inject({ method: 'POST', url: '/orders', body: { item: 'tea' } }),
    );
    expect(deliveries.map(({ method }) => method)).to.eql(['orderPlaced']);
  });

  it('is healthy without a queue', async () => {
    const response = await app.inject('/health');
    expect([response.statusCode, response.json()]).to.eql([200, { isHealthy: true, queues: [] }]);
  });

  for (const [problem, backlog] of Object.entries({
    'the relay is late': async () => ({ rows: 1, oldest: new Date(0) }),
    'the database is down': () => Promise.reject(new Error('ECONNREFUSED')),
  })) {
    it(`is unhealthy when ${problem}`, async () => {
      sinon.stub(console, 'error');
      const response = await buildApp({ ...store, backlog }, new Mailer(send)).inject('/health');
      expect(response.statusCode).to.equal(503);
    });
  }

  it('has its diagram in the docs, as npm run diagram prints it', async () => {
    const page = readFileSync(join(__dirname, '../../docs/reference/diagnostics.md'), 'utf8');
    expect(/^```mermaid\n(.*?)\n```/ms.exec(page)[1]).to.equal(await drawPlacing(store));
  });

  it('gives concurrent requests their own responses and trails, and sends the mail by shutdown', async () => {
    const origin = await app.listen({ host: '127.0.0.1', port: 0 });
    const { id } = await insert('tea');
    const recording = startRecording();
    const responses = await Promise.all(
      [id, id + 1].map((each) => fetch(`${origin}/orders/${each}`, { method: 'DELETE' })),
    );
    expect(
      await Promise.all(
        responses.map(async (response) => [
          response.status,
          response.headers.get('x-events'),
          await response.json(),
        ]),
      ),
    ).to.eql([
      [200, 'orderCancelled', { id, item: 'tea', status: 'cancelled' }],
      [409, 'cancelFailed', { reason: 'no such order' }],
    ]);
    expect(recording).to.broadcast({ event: 'orderCancelled', from: CancelOrder, times: 1 });
    await drain();
    expect(send.args).to.eql([[`mail: order ${id} is cancelled`]]);
  });
});
