import { expect } from 'chai';
import sinon from 'sinon';
import { describeOnQueues } from '../../support/backend';
import { until } from '../../support/helpers';

describeOnQueues('The option queueFor', (queues) => {
  const [mailer, billing] = [{ placed() {} }, { placed() {} }];
  const namesIn = async (queue?) =>
    (await queues.raw({ queue }).getWaiting()).map(({ name }) => name);

  it("sends a listener's jobs to its own queue, and the others to the default one", async () => {
    const mail = queues.otherQueue('mail');
    await queues
      .busFor({ mailer, billing }, { queueFor: { mailer: mail } })
      .broadcastAsync('placed');
    expect([await namesIn(mail), await namesIn()]).to.eql([['mailer.placed'], ['billing.placed']]);
  });

  it('takes any name of a listener', async () => {
    const mail = queues.otherQueue('mail');
    await queues
      .busFor({ mailer, old: mailer }, { queueFor: { old: mail } })
      .broadcastAsync('placed');
    expect(await namesIn(mail)).to.contain('mailer.placed');
  });

  it('strands no job that was queued before the listener moved', async () => {
    const placed = sinon.spy();
    await queues.busFor({ mailer }).broadcastAsync('placed', 7);
    queues.work({ mailer: { placed } }, { queueFor: { mailer: queues.otherQueue('mail') } });
    await until('it is heard', () => placed.called);
    expect(placed.args).to.eql([[7]]);
  });

  for (const [queueFor, message] of [
    [{ maler: 'mail' }, 'names "maler", which is not one of the listeners. Did you mean "mailer"?'],
    [{ constructor: 'mail' }, 'which is not one of the listeners'],
    [{ mailer: 'a:b' }, 'The queue for "mailer" in "queueFor" must be a non-empty name'],
    [{ mailer: 'a', old: 'b' }, 'has another queue under another name'],
    ['mail', 'The option "queueFor" must be an object'],
    [new Map([['mailer', 'mail']]), 'The option "queueFor" must be an object'],
  ]) {
    for (const side of ['broadcaster', 'work']) {
      it(`is refused by ${side}: ${message}`, () => {
        expect(() => queues[side]({ mailer, old: mailer }, { queueFor })).to.throw(
          TypeError,
          message,
        );
      });
    }
  }
});
