import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { fromPg } from 'earshot/outbox';
import sinon from 'sinon';
import { boom, fail, rejection } from '../../support/helpers';

describe('fromPg', () => {
  let client, release, database;
  const statements = () => client.query.args.map(([text]) => text);
  beforeEach(() => {
    release = sinon.spy();
    const query = sinon.stub().callsFake(async (text) => ({ command: text.toUpperCase() }));
    client = Object.assign(new EventEmitter(), { query, release });
    database = fromPg({ totalCount: 0, connect: async () => client });
  });

  it('commits after the work', async () => {
    await database.transaction((tx) => tx.query('work'));
    expect(statements()).to.eql(['begin', 'work', 'commit']);
  });

  it("rolls back, and rejects with the work's error", async () => {
    const error = await rejection(database.transaction(fail));
    expect([error, statements()]).to.eql([boom, ['begin', 'rollback']]);
  });

  it('begins at the isolation level that it is given', async () => {
    await database.transaction(async () => {}, { isolationLevel: 'serializable' });
    expect(statements()[0]).to.equal('begin isolation level serializable');
  });

  it('rejects when PostgreSQL turns the COMMIT into a ROLLBACK', async () => {
    client.query.withArgs('commit').resolves({ command: 'ROLLBACK' });
    const error = await rejection(database.transaction(async () => {}));
    expect(error.message).to.contain('PostgreSQL rolled the transaction back');
  });

  for (const [ending, work] of Object.entries({ commit: async () => {}, rollback: fail })) {
    it(`gives the client back after a ${ending}`, async () => {
      await Promise.allSettled([database.transaction(work)]);
      expect(release.args).to.eql([[undefined]]);
    });
  }

  it('has the pool discard a client whose connection was lost', async () => {
    await rejection(database.transaction(async () => fail(client.emit('error', boom))));
    expect(release.args).to.eql([[boom]]);
  });
});
