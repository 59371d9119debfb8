import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, configure, deferred } from '../../../lib';
import { rejection, thrown } from '../../support/helpers';

describe('A held broadcast that runs away', () => {
  let bus, paid;
  const loopThenPay = () => void bus.broadcast('loop').broadcast('paid');
  beforeEach(() => {
    paid = sinon.spy();
    bus = new Bus().on('loop', () => bus.broadcast('loop')).on('paid', paid);
  });

  it('is reported alone', () => {
    const { errors } = thrown(() => deferred(loopThenPay));
    expect(errors.map(({ name }) => name)).to.eql(['RangeError']);
  });

  it('costs no other its delivery', () => {
    thrown(() => deferred(loopThenPay));
    sinon.assert.calledOnce(paid);
  });

  it('costs no other its delivery after an async block', async () => {
    await rejection(deferred(async () => loopThenPay()));
    sinon.assert.calledOnce(paid);
  });

  it('costs no other its delivery when the block is in a listener', () => {
    thrown(() => bus.on('go', () => deferred(loopThenPay)).broadcast('go'));
    sinon.assert.calledOnce(paid);
  });

  it('costs no other its delivery when the block is in a listener of another release', () => {
    bus.on('go', () => deferred(loopThenPay));
    thrown(() => deferred(() => bus.broadcast('go')));
    sinon.assert.calledOnce(paid);
  });

  it('costs no other its delivery when the block is in an awaited listener', async () => {
    await rejection(bus.on('go', () => deferred(loopThenPay)).broadcastAsync('go'));
    sinon.assert.calledOnce(paid);
  });

  it('costs no other its delivery when there are several', () => {
    bus.on('go', () => deferred(() => [loopThenPay(), loopThenPay()]));
    thrown(() => bus.broadcast('go'));
    sinon.assert.calledTwice(paid);
  });

  it('costs no batch its delivery', () => {
    const batched = sinon.spy();
    bus.on('saved', batched, { batch: true });
    thrown(() => deferred(() => bus.broadcast('saved', 1).broadcast('loop')));
    expect(batched.args).to.eql([[[[1]]]]);
  });

  it('ends though the loop goes through the block, twice at each level', () => {
    let calls = 0;
    configure({ onError() {} });
    bus.on('twice', () => {
      calls++;
      deferred(() => bus.broadcast('twice').broadcast('twice'));
    });
    bus.broadcast('twice');
    expect(calls).to.be.within(250, 250 ** 2);
  });
});
