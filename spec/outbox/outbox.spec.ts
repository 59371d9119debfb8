import { expect } from 'chai';
import { Bus } from 'earshot';
import { Outbox } from 'earshot/outbox';
import { Pool } from 'pg';
import { useBackend } from '../support/backend';
import { rejection, thrown } from '../support/helpers';

describe('The outbox', () => {
  const { shop } = useBackend();

  describe('refuses', () => {
    const MISTAKES = {
      'no database': [{ database: undefined }, 'Make one with fromPg'],
      'a pool as the database': [{ database: new Pool() }, 'Make one with fromPg'],
      'an unknown dialect': [{ database: { dialect: 'pg' } }, '"postgres", "mysql" or "sqlite"'],
      'half an adapter': [{ database: { dialect: 'mysql', transaction() {} } }, '"query" must be'],
      'another broadcaster': [{ queue: { broadcast() {} } }, 'must be a QueueBroadcaster'],
      'a sweep of 0': [{ sweep: 0 }, 'from 1 to'],
      'a misspelt option': [{ tabel: 'a' }, 'Did you mean "table"?'],
    };
    for (const [mistake, [options, message]] of Object.entries(MISTAKES)) {
      it(mistake, () => expect(() => shop.newOutbox(options)).to.throw(TypeError, message));
    }

    for (const table of [
      '',
      'a b',
      'a;drop',
      '"a"',
      'a.b.c',
      '1a',
      'a\n',
      'a?',
      'a'.repeat(64),
      7,
    ]) {
      it(`the table name ${JSON.stringify(table)}`, () => {
        expect(() => shop.newOutbox({ table })).to.throw('a name such as "outbox"');
        expect(() => Outbox.schema('postgres', table)).to.throw('a name such as "outbox"');
      });
    }

    it('a URL as the database, without showing its password', () => {
      const { message } = thrown(() => shop.newOutbox({ database: 'postgres://a:secret@b' }));
      expect(message).to.contain('but got String').and.not.contain('secret');
    });

    it('a listener that the queue lacks', () => {
      const async = shop.newOutbox({ relay: false });
      expect(() => new Bus().subscribe({ a() {} }, { async })).to.throw("not among the queue's");
    });

    it('work that is no function', async () => {
      const error = await rejection(shop.newOutbox({ relay: false }).transaction(7));
      expect(error.message).to.contain('The work must be a function');
    });
  });

  it('tells nobody when an adapter resolves after work that failed', async () => {
    const { database } = shop.library;
    await shop.start({
      database: {
        ...database,
        transaction: (work) => database.transaction(work).catch(() => {}),
      },
    });
    shop.bus.on('placed', (id) => shop.heard.push(id));
    await rejection(
      shop.outbox.transaction((tx) => shop.place(tx, 1).then(() => shop.place(tx, 1))),
    );
    await shop.expectCommittedAndHeard([]);
  });
});
