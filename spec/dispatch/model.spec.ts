import { expect } from 'chai';
import fc from 'fast-check';
import * as earshot from '../../lib';
import { reset } from '../../lib/testing';
import { createReference } from '../support/reference';

const EVENTS = ['a', 'b', 'c_d'];
const METHODS = ['a', 'b', 'cD', 'onA', 'on_b', 'log'];
const LISTENERS = 5;

const event = fc.constantFrom(...EVENTS);
const index = (count) => fc.nat(count - 1);
const publisher = index(3);
// Three publishers, then globalListeners and two classes.
const target = fc.oneof(publisher, index(6));
const selector = fc.oneof(event, fc.uniqueArray(event, { minLength: 1 }), fc.constant(/[ac]/));
const sometimes = (fields) =>
  fc.oneof(
    fc.constant(undefined),
    fc
      .record(
        Object.fromEntries(
          Object.entries(fields).map(([name, value]) => [
            name,
            fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, value),
          ]),
        ),
      )
      .map((options) =>
        Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
      ),
  );
const common = {
  priority: fc.integer({ min: -1, max: 1 }),
  id: fc.constantFrom('a', 1),
  signal: index(2),
  scope: fc.constantFrom('Base', 'Derived'),
  once: fc.boolean(),
  untilTrue: fc.boolean(),
  immediate: fc.boolean(),
  onError: fc.constant(true),
};
const listenerOptions = sometimes({
  ...common,
  on: selector,
  with: fc.constant('log'),
  prefix: fc.constant(true),
  weak: fc.boolean(),
});
const step = (op, fields = {}) => fc.record({ op: fc.constant(op), ...fields });

const change = fc.oneof(
  {
    weight: 5,
    arbitrary: step('subscribe', {
      target,
      listener: index(LISTENERS),
      options: listenerOptions,
      times: fc.constantFrom(1, 1, 1, 9),
    }),
  },
  {
    weight: 5,
    arbitrary: step('on', {
      target,
      events: selector,
      listener: index(LISTENERS),
      options: sometimes(common),
    }),
  },
  step('unsubscribe', { target, listener: fc.oneof(index(LISTENERS * 2), fc.constant('a')) }),
  {
    weight: 2,
    arbitrary: step('off', {
      target,
      event,
      listener: fc.option(index(LISTENERS), { nil: undefined, freq: 3 }),
    }),
  },
  fc.oneof(
    step('clear', { target: index(4) }),
    step('abort', { signal: index(2) }),
    step('configure', { onError: fc.boolean() }),
  ),
  step('toggle', { listener: index(LISTENERS), method: fc.constantFrom('a', 'cD') }),
);
const broadcast = step('broadcast', { publisher, event });
const { steps } = fc.letrec((tie) => ({
  steps: fc.array(
    fc.oneof(
      { maxDepth: 3 },
      { weight: 8, arbitrary: change },
      { weight: 8, arbitrary: broadcast },
      fc.oneof(
        step('listeners', { publisher, event: fc.option(event, { nil: undefined }) }),
        step('renew', { publisher }),
      ),
      step('wear', { publisher }),
      {
        weight: 2,
        arbitrary: step('scope', {
          kind: fc.constantFrom('withListeners', 'withListeners', 'deferred', 'muted'),
          listener: index(LISTENERS),
          options: listenerOptions,
          steps: tie('steps'),
          throws: fc.constantFrom(false, false, true),
        }),
      },
    ),
    { maxLength: 25, size: 'max' },
  ),
}));
// What a listener does when called: some changes or broadcasts, and then a result.
const behaviour = fc.record({
  methods: fc.subarray(METHODS),
  steps: fc.array(fc.oneof(change, broadcast), { maxLength: 2 }),
  ending: fc.constantFrom('none', 'none', 'none', 'true', 'stop', 'throw'),
});

/** Plays the steps on a library, and returns all that could be observed. */
function play({ Bus, STOP, configure, globalListeners, ...scopes }, behaviours, script) {
  const log = [];
  class Base extends Bus {}
  class Derived extends Base {}
  const targets = [new Base(), new Derived(), new Bus(), globalListeners, Base, Derived];
  const controllers = [new AbortController(), new AbortController()];
  let [fuel, serial] = [30, 0];

  const act = (i, name) =>
    function (...args) {
      log.push(
        `${i}.${name}(${args}) on ${name === 'handler' ? targets.indexOf(this) : listeners.indexOf(this)}`,
      );
      if (fuel-- > 0) behaviours[i].steps.forEach(attempt);
      if (behaviours[i].ending === 'throw') throw new Error(`from ${i}`);
      return { true: true, stop: STOP }[behaviours[i].ending];
    };
  const listeners = behaviours.map(({ methods }, i) =>
    Object.fromEntries([...methods, 'log', 'onLog'].map((name) => [name, act(i, name)])),
  );
  const handlers = behaviours.map((_, i) => act(i, 'handler'));
  const everyone = [...listeners, ...handlers];
  const onError = (error, delivery) =>
    log.push(`handled ${error.message} of ${delivery.event}#${delivery.method}`);
  const decode = (options, at?) =>
    options &&
    Object.fromEntries(
      Object.entries(options)
        .filter(([name]) => name !== 'scope' || !(at > 3))
        .map(([name, value]) => [
          name,
          { signal: controllers[value]?.signal, onError, scope: value === 'Base' ? Base : value }[
            name
          ] ?? value,
        ]),
    );

  const operations = {
    subscribe: (s) =>
      Array.from({ length: s.times }, () =>
        targets[s.target].subscribe(listeners[s.listener], decode(s.options, s.target)),
      ),
    on: (s) => targets[s.target].on(s.events, handlers[s.listener], decode(s.options, s.target)),
    unsubscribe: (s) => targets[s.target].unsubscribe(everyone[s.listener] ?? s.listener),
    off: (s) => targets[s.target].off(s.event, handlers[s.listener]),
    clear: (s) => targets[s.target].clear(),
    abort: (s) => controllers.splice(s.signal, 1, new AbortController())[0].abort(),
    configure: (s) => configure({ onError: s.onError ? onError : undefined }),
    // A method added to a global listener may be missed, so those only lose methods.
    toggle({ listener, method }) {
      if (listeners[listener][method]) delete listeners[listener][method];
      else if (!globalListeners.listeners().includes(listeners[listener]))
        listeners[listener][method] = act(listener, method);
    },
    broadcast: (s) => targets[s.publisher].broadcast(s.event, serial++),
    listeners: (s) =>
      log.push(
        targets[s.publisher]
          .listeners(s.event)
          .map((listener) => everyone.indexOf(listener))
          .join(),
      ),
    renew: (s) => (targets[s.publisher] = new targets[s.publisher].constructor()),
    // Enough broadcasts to make a publisher long-lived.
    wear: (s) =>
      Array.from({ length: 40 }, () =>
        attempt({ op: 'broadcast', publisher: s.publisher, event: 'z' }),
      ),
    scope: (s) =>
      scopes[s.kind](
        ...(s.kind === 'withListeners' ? [listeners[s.listener], decode(s.options)] : []),
        () => {
          s.steps.forEach(attempt);
          if (s.throws) throw new Error('from the block');
        },
      ),
  };
  function attempt(s) {
    try {
      operations[s.op](s);
    } catch (error) {
      log.push(`threw ${(error.errors ?? [error]).map(({ message }) => message)}`);
    }
  }

  configure({ onUnheard: (unheard) => log.push(`unheard ${unheard.event}(${unheard.args})`) });
  script.forEach(attempt);
  return log;
}

describe('Random use', () => {
  it('gives the same calls, errors and lists as a naive reference', () => {
    const behaviours = fc.array(behaviour, { minLength: LISTENERS, maxLength: LISTENERS });
    fc.assert(
      fc.property(behaviours, steps, steps, (given, first, second) => {
        reset();
        expect(play(earshot, given, [...first, ...second])).to.eql(
          play(createReference(), given, [...first, ...second]),
        );
      }),
      { seed: Number(process.env.MODEL_SEED ?? 1), numRuns: Number(process.env.MODEL_RUNS ?? 400) },
    );
  });
});
