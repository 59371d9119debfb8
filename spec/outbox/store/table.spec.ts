import { expect } from 'chai';
import { Outbox } from 'earshot/outbox';
import sinon from 'sinon';
import { useBackend } from '../../support/backend';
import { rejection } from '../../support/helpers';

describe("The outbox's table", () => {
  const { shop } = useBackend();
  const place = (id) => shop.outbox.transaction((tx) => shop.place(tx, id));

  it('keeps its rows through a second migrate', async () => {
    await shop.start({ relay: false });
    await place(1);
    await shop.outbox.migrate();
    expect(await shop.outbox.backlog()).to.include({ rows: 1 });
  });

  it('is created by migrate without a query that fails', async () => {
    const query = sinon.spy(shop.library.database, 'query');
    await shop.newOutbox({ relay: false }).migrate();
    const results = await Promise.allSettled(query.returnValues);
    expect(new Set(results.map(({ status }) => status))).to.eql(new Set(['fulfilled']));
  });

  it('has backlog count its rows, and give the time of the oldest', async () => {
    await shop.start({ relay: false });
    for (const id of [1, 2]) await place(id);
    const oldest = new Date('2020-01-01T00:00:00Z');
    await shop.execute(
      `update ${shop.table} set created_at = '${oldest.toISOString()}' where id = 2`,
    );
    expect(await shop.outbox.backlog()).to.eql({ rows: 2, oldest });
  });

  it('rolls a transaction back when it is missing', async () => {
    await shop.start({ relay: false });
    await shop.execute(`drop table ${shop.table}`);
    expect((await rejection(place(1))).message).to.contain('outbox.migrate()');
    expect(await shop.committed()).to.eql([]);
  });

  it('is refused by migrate if it is some other table', async () => {
    const error = await rejection(shop.newOutbox({ table: shop.orders, relay: false }).migrate());
    expect(error.message).to.contain(`"${shop.orders}" is not an outbox`);
  });

  for (const table of ['order', 'Shop.Outbox']) {
    it(`may be named ${table}, and be made by Outbox.schema`, async () => {
      await shop.execute('create schema if not exists "Shop"');
      await shop.execute(Outbox.schema('postgres', table));
      await shop.start({ table });
      await shop.outbox.transaction((tx) => shop.place(tx, 1));
      await shop.expectCommittedAndHeard([1]);
    });
  }
});
