import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, Publisher } from '../../../lib';

class Model {
  static table = 'models';
  #secret;
  constructor(id, secret) {
    this.id = id;
    this.#secret = secret;
  }
  publish() {
    return this.#secret;
  }
}

describe('Publisher.mixin', () => {
  class Post extends Publisher.mixin(Model) {}

  it("keeps the base's constructor, statics and private fields, and leaves the base alone", () => {
    const post = new Post(1, 'draft');
    expect([post.id, post.publish(), Post.table]).to.eql([1, 'draft', 'models']);
    expect(Model.prototype).not.to.have.property('subscribe');
    for (const key in post) expect(key).to.equal('id');
  });

  it('makes instances of Publisher, but of no other subclass of it', () => {
    expect(new Post()).to.be.instanceOf(Publisher).and.instanceOf(Model).and.not.instanceOf(Bus);
    for (const other of [new Model(), null, 'text', Post])
      expect(other instanceof Publisher).to.equal(false);
  });

  it('has the instance and static members', () => {
    const handler = sinon.spy();
    const Mixed = Publisher.mixin(Model).on('saved', handler);
    new Bus().broadcast('saved', 0);
    new Proxy(Object.freeze(new Mixed()).on('saved', handler), {}).broadcast('saved', 1);
    expect(handler.args).to.eql([[1], [1]]);
  });

  it("keeps subscriptions made by the base's constructor", () => {
    const handler = sinon.spy();
    class Eager {
      constructor() {
        this.on('saved', handler);
      }
    }
    new (Publisher.mixin(Eager))().broadcast('saved');
    sinon.assert.calledOnce(handler);
  });

  it('adds nothing at run time to a class that is a publisher already', () => {
    expect(Publisher.mixin(Post)).to.equal(Post);
  });

  it('refuses a base with a method, static or field of the same name', () => {
    class Static {
      static off() {}
    }
    class Field {
      listeners = [];
    }
    const WithField = Publisher.mixin(Field);
    expect(() => Publisher.mixin(EventEmitter)).to.throw(
      TypeError,
      /EventEmitter, which has its own member "on".*Bus field/,
    );
    expect(() =>
      Publisher.mixin(
        class {
          broadcast() {}
        },
      ),
    ).to.throw(TypeError, '"broadcast"');
    expect(() => Publisher.mixin(Static)).to.throw(TypeError, '"off"');
    for (let i = 0; i < 2; i++) expect(() => new WithField()).to.throw(TypeError, '"listeners"');
  });

  it('refuses what is no class', () => {
    for (const base of [undefined, new Model(), () => {}])
      expect(() => Publisher.mixin(base)).to.throw(TypeError, 'must be a class');
  });
});
