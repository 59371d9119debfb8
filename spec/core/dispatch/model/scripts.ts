// Random uses of the library, as plain data that `play` can act out.
import fc from 'fast-check';

const EVENTS = ['a', 'b', 'c_d'];
const METHODS = ['a', 'b', 'cD', 'onA', 'on_b', 'log'];
const LISTENER_COUNT = 5;

const index = (count) => fc.nat(count - 1);
const weighted = (weight, arbitrary) => ({ weight, arbitrary });
const step = (op, fields = {}) => fc.record({ op: fc.constant(op), ...fields });
const optional = (arbitrary, freq = 3) => fc.option(arbitrary, { nil: undefined, freq });

const event = fc.constantFrom(...EVENTS);
const selector = fc.oneof(event, fc.uniqueArray(event, { minLength: 1 }), fc.constant(/[ac]/));
const listener = index(LISTENER_COUNT);
// Three publishers, a Proxy of each, and then globalListeners and two classes.
const publisher = index(6);
const target = fc.oneof(publisher, fc.integer({ min: 6, max: 8 }));
const onError = fc.constantFrom('takes', 'takes', 'throws');

/** No options, or some of these. */
function someOptions(fields) {
  const seldom = ([name, value]) => [name, fc.oneof(weighted(3, fc.constant(undefined)), value)];
  const options = fc.record(Object.fromEntries(Object.entries(fields).map(seldom)));
  return optional(options, 2);
}

const handlerOptions = {
  priority: fc.integer({ min: -1, max: 1 }),
  id: fc.constantFrom('a', 1),
  signal: index(2),
  scope: fc.subarray(['Base', 'Derived', 'name:Base', 'name:Derived'], { minLength: 1 }),
  once: fc.boolean(),
  untilTrue: fc.boolean(),
  immediate: fc.boolean(),
  onError,
};
const listenerOptions = someOptions({
  ...handlerOptions,
  on: selector,
  with: fc.constant('log'),
  prefix: fc.constant(true),
  weak: fc.boolean(),
});

const times = fc.constantFrom(1, 1, 1, 9);
const change = fc.oneof(
  weighted(5, step('subscribe', { target, listener, options: listenerOptions, times })),
  weighted(5, step('on', { target, selector, listener, options: someOptions(handlerOptions) })),
  step('unsubscribe', { target, key: fc.oneof(index(LISTENER_COUNT * 2), fc.constant('a')) }),
  weighted(2, step('off', { target, event, listener: optional(listener) })),
  fc.oneof(
    step('clear', { target: index(7) }),
    step('abort', { signal: index(2) }),
    step('configure', { onError: optional(onError) }),
  ),
  step('toggle', { listener, method: fc.constantFrom('a', 'cD') }),
);
const broadcast = step('broadcast', { publisher, event });

const block = (steps) =>
  step('block', {
    kind: fc.constantFrom('withListeners', 'withListeners', 'deferred', 'deferred', 'muted'),
    listener,
    options: listenerOptions,
    steps,
    throws: fc.constantFrom(false, false, true),
    commits: fc.constantFrom(true, true, false),
    independent: fc.boolean(),
    late: fc.constantFrom('deliver', 'drop'),
  });

export const { steps } = fc.letrec((tie) => ({
  steps: fc.array(
    fc.oneof(
      { maxDepth: 3 },
      weighted(8, change),
      weighted(8, broadcast),
      step('listeners', { publisher, event: optional(event) }),
      fc.oneof(step('renew', { publisher }), step('freeze', { publisher })),
      step('wear', { publisher }),
      weighted(2, block(tie('steps'))),
    ),
    { maxLength: 25, size: 'max' },
  ),
}));

/** What each listener does when called: some changes or broadcasts, and then a result. */
export const behaviours = fc.array(
  fc.record({
    methods: fc.subarray(METHODS),
    steps: fc.array(fc.oneof(change, broadcast), { maxLength: 2 }),
    ending: fc.constantFrom('none', 'none', 'none', 'true', 'stop', 'throw'),
  }),
  { minLength: LISTENER_COUNT, maxLength: LISTENER_COUNT },
);

/** Which of the three publishers are frozen from the start. */
export const frozen = fc.subarray([0, 1, 2]);
