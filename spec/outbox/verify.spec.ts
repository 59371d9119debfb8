import { expect } from 'chai';
import { useBackend } from '../support/backend';
import { rejection } from '../support/helpers';

describe("The outbox's verify", () => {
  const { shop } = useBackend();

  it('passes a sound adapter, and leaves no row', async () => {
    await shop.start({ relay: false });
    await shop.outbox.verify();
    expect(await shop.outbox.backlog()).to.eql({ rows: 0, oldest: undefined });
  });

  it('says that the table is missing', async () => {
    const error = await rejection(shop.newOutbox({ relay: false }).verify());
    expect(error.message).to.contain(`"${shop.table}" is missing`).and.contain('Outbox.schema');
  });

  describe('says what is wrong with an adapter that', () => {
    const ADAPTERS = {
      'commits after a failure': [
        (database) => ({
          transaction: (work) => database.transaction((tx) => work(tx).catch(() => {})),
        }),
        'must roll back when the work rejects',
      ],
      "gives the library's result": [
        () => ({ query: (tx, { text, values }) => tx.query(text, values) }),
        "Take the rows out of your library's result",
      ],
      'runs nothing': [() => ({ query: () => [] }), 'must run each statement'],
      "doesn't call the work": [() => ({ transaction: async () => {} }), 'must await work(tx)'],
      'has the wrong dialect': [() => ({ dialect: 'mysql' }), 'dialect'],
      'takes the wrong form of the statement': [
        () => ({ query: async (tx, { sql, values }) => (await tx.query(sql, values)).rows }),
        '"text" has $1',
      ],
    };
    for (const [fault, [change, advice]] of Object.entries(ADAPTERS)) {
      it(fault, async () => {
        await shop.start({ relay: false });
        const database = { ...shop.library.database, ...change(shop.library.database) };
        const error = await rejection(shop.newOutbox({ database, relay: false }).verify());
        expect(error.message).to.contain(advice);
        expect(await shop.outbox.backlog()).to.include({ rows: 0 });
      });
    }
  });
});
