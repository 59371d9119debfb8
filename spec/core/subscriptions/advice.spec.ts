import { expect } from 'chai';
import { Bus, configure, deferred, globalListeners, muted, withListeners } from '../../../lib';
import { outcome } from '../../../lib/listeners';
import { fail, thrown } from '../../support/helpers';

class Mailer {
  deliver() {}
}
class Door extends Bus {
  static broadcasts = ['opened'];
}
const bus = new Bus();
const handler = () => {};
const outcomeOf = (action) => () => outcome(bus, action, { done() {} });
const dropped = () => thrown(() => deferred(() => fail(bus.broadcast('done'))));

const POINTERS = [
  ['subscribe with an event', () => bus.subscribe('saved', handler), 'on(events, handler)'],
  ['subscribe with events', () => Door.subscribe(['opened'], handler), 'on(events, handler)'],
  ['subscribe with a pattern', () => globalListeners.subscribe(/a/, handler), 'on(events'],
  ['on with only a listener', () => bus.on(new Mailer()), 'subscribe(listener)'],
  ['on with a listener for a handler', () => bus.on('a', new Mailer()), 'subscribe(listener)'],
  ['off with only a handler', () => bus.off(handler), 'unsubscribe(listener)'],
  ['off with a pattern', () => bus.off(/a/, handler), 'unsubscribe(handler)'],
  ['options after a block', () => withListeners({}, handler, {}), 'then any options, then a block'],
  ['an async predicate', () => bus.on(async () => false, handler), 'a RegExp or a predicate'],
  ['swapped letters', () => bus.on('a', handler, { ocne: true }), 'Did you mean "once"?'],
  ['the wrong case', () => configure({ onerror: fail }), 'Did you mean "onError"?'],
  ['an option like no other', () => bus.on('a', handler, { foo: 1 }), 'here are: scope, priority'],
  ['an outcome that deferred dropped', outcomeOf(dropped), 'dropped ["done"]'],
  ['an outcome that was muted', outcomeOf(() => muted(() => bus.broadcast('done'))), 'dropped'],
  ['a dropped outcome after progress', outcomeOf(() => [bus.broadcast('a'), dropped()]), 'dropped'],
  ['no outcome at all', outcomeOf(() => {}), 'nothing before the action ended'],
];

const WITHOUT_SUGGESTION = [
  ['an option like no other', () => bus.on('a', handler, { foo: 1 })],
  ['an option near one that a handler may not have', () => bus.on('a', handler, { prefx: true })],
  ['an option near one that a class may not have', () => Door.subscribe({}, { scop: Bus })],
  ['a broadcaster like no other', () => bus.on('a', handler, { async: 'queue' })],
  ['an event like no other', () => new Door().broadcast('locked')],
  ['a method like no other', () => bus.subscribe(new Mailer(), { with: 'archive' })],
  [
    'a method without the prefix',
    () => bus.subscribe(new Mailer(), { with: 'deliver', prefix: true }),
  ],
];

describe('An error', () => {
  for (const [mistake, make, advice] of POINTERS) {
    it(`points the right way for ${mistake}`, () => {
      expect(make).to.throw(advice);
    });
  }

  for (const [mistake, make] of WITHOUT_SUGGESTION) {
    it(`suggests nothing for ${mistake}`, () => {
      expect(thrown(make).message)
        .to.match(/^(Unknown|The option|Door)/)
        .and.not.contain('Did you mean');
    });
  }
});
