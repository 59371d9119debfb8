import { expect } from 'chai';
import sinon from 'sinon';
import { Bus } from '../../lib';
import { compose, lax, strict } from '../../lib/listeners';
import { boom, fail, failLater, journal, rejection, tick } from '../support/helpers';

class Counter {
  #count = 0;
  addOne() {
    return ++this.#count;
  }
}

describe('compose', () => {
  it('makes one frozen listener with the methods of its parts, and no other', () => {
    const composed = compose(new Counter(), { addOne: (word) => word, other() {}, field: 1 });
    expect(composed.addOne('b')).to.eql([1, 'b']);
    expect(composed).to.have.all.keys('addOne', 'other').and.satisfy(Object.isFrozen);
    expect(compose(composed, compose()).addOne('c')).to.eql([[2, 'c']]);
  });

  it("reaches each part's spelling of an event, as it is at the call", () => {
    const [snake, camel] = [{ add_one: sinon.spy() }, new Counter()];
    const bus = new Bus().subscribe(compose(snake, camel));
    sinon.stub(camel, 'addOne');
    bus.broadcast('add_one');
    expect([snake.add_one.callCount, camel.addOne.callCount]).to.eql([1, 1]);
  });

  it('can be awaited, and loses no error', async () => {
    const { log, say } = journal();
    await new Bus()
      .subscribe(compose({ a: () => tick().then(say('part')) }))
      .on('a', say('next'))
      .broadcastAsync('a');
    expect([log, await compose({ a: async () => 1 }, { a: () => 2 }).a()]).to.eql([
      ['part', 'next'],
      [1, 2],
    ]);
    expect(await rejection(compose({ a: failLater }).a())).to.equal(boom);
    expect((await rejection(compose({ a: failLater }, { a: failLater }).a())).errors).to.eql([
      boom,
      boom,
    ]);
  });

  it('gives onError both errors when a part throws after an async one', async () => {
    const onError = sinon.spy();
    const composed = compose({ a: failLater }, { a: fail });
    await new Bus().subscribe(composed, { onError }).broadcastAsync('a');
    expect(onError.firstCall.firstArg.errors).to.eql([boom, boom]);
  });

  it('refuses what is no listener', () => {
    for (const part of [undefined, () => {}, Counter, [{}]])
      expect(() => compose({}, part)).to.throw(TypeError, 'A listener must be');
  });
});

describe('lax and strict', () => {
  it('answer any other method with [], and go back', async () => {
    const counter = Object.freeze(new Counter());
    const view = lax(counter);
    expect([view.addOne(), view.anything(1), lax(compose(counter)).addOne()]).to.eql([1, [], [2]]);
    expect(await view).to.equal(view);
    expect([strict(view), strict(lax(view)), strict(counter)]).to.have.ordered.members([
      counter,
      counter,
      counter,
    ]);
  });

  it('keep the method rules when subscribed or composed', () => {
    const counter = new Counter();
    new Bus()
      .subscribe(lax(counter))
      .subscribe(compose(lax(counter)))
      .broadcast('add_one')
      .broadcast('other');
    expect(counter.addOne()).to.equal(3);
    expect(compose(lax(counter), { other: () => 1 }).other()).to.eql([1]);
  });
});
