import { expect } from 'chai';
import { Bus, globalListeners, STOP, withListeners } from '../../../lib';
import { journal } from '../../support/helpers';

describe('The order of delivery', () => {
  it('is by priority; then local, global, temporary; then by age', () => {
    const { log, say } = journal();
    const bus = new Bus();
    withListeners({ a: say('outer') }, () =>
      withListeners({ a: say('inner') }, () =>
        withListeners({ a: say('high') }, { priority: 0.5 }, () => {
          globalListeners.on('a', say('global')).on('a', say('highest 2'), { priority: Infinity });
          bus
            .on('a', say('low'), { priority: -1 })
            .on('a', say('older'))
            .subscribe({ a: say('newer') })
            .on('a', say('highest 1'), { priority: Infinity });
          bus.broadcast('a');
        }),
      ),
    );
    expect(log.splice(0)).to.eql([
      'highest 1',
      'highest 2',
      'high',
      'older',
      'newer',
      'global',
      'outer',
      'inner',
      'low',
    ]);
    bus.broadcast('a');
    expect(log).to.eql(['highest 1', 'highest 2', 'older', 'newer', 'global', 'low']);
  });

  it('leaves out a subscription added during the broadcast, and one removed before its turn', () => {
    const { log, say } = journal();
    const removed = say('removed');
    const bus = new Bus().on('a', () => {
      bus.on('a', say('added')).unsubscribe(removed);
      globalListeners.on('a', say('added'));
    });
    bus.on('a', removed).on('a', say('kept')).broadcast('a');
    expect(log).to.eql(['kept']);
  });

  it('ends at STOP, and at no other value', () => {
    const { log, say } = journal();
    globalListeners.on('a', say('global'));
    const bus = new Bus();
    [false, null, true, 'STOP', Symbol('STOP'), STOP, undefined].forEach((result, i) =>
      bus.on('a', say(i, result)),
    );
    bus.broadcast('a');
    expect(log).to.eql([0, 1, 2, 3, 4, 5]);
  });
});
