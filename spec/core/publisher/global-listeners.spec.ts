import { expect } from 'chai';
import { Bus, globalListeners } from '../../../lib';
import { journal } from '../../support/helpers';

describe('globalListeners', () => {
  it('hear every publisher, one listener or an array of them', () => {
    const { log, say } = journal();
    const older = new Bus().broadcast('a');
    globalListeners
      .subscribe({ a: say(1) })
      .subscribe([{ a: say(2) }, { a: say(3) }])
      .on('a', say(4))
      .once('a', say(5));
    older.broadcast('a');
    new Bus().broadcast('a');
    expect(log).to.eql([1, 2, 3, 4, 5, 1, 2, 3, 4]);
  });

  it('can be listed, removed and cleared', () => {
    const [first, second, handler] = [{}, {}, () => {}];
    globalListeners.subscribe(first).subscribe(second, { priority: 1 }).on('a', handler);
    expect(globalListeners.listeners())
      .to.have.ordered.members([second, first, handler])
      .and.satisfy(Object.isFrozen);
    expect(
      globalListeners.unsubscribe(second).off('a', handler).listeners(),
    ).to.have.ordered.members([first]);
    expect(globalListeners.clear().listeners()).to.eql([]);
  });

  it('take all of an array or none of it', () => {
    expect(() => globalListeners.subscribe([{}, undefined])).to.throw(TypeError);
    expect(() => globalListeners.subscribe([{}, {}], { id: 'one' })).to.throw(
      TypeError,
      'left out for several listeners',
    );
    expect(globalListeners.listeners()).to.eql([]);
    expect(globalListeners.subscribe([{}], { id: 'one' }).listeners()).to.have.length(1);
  });
});
