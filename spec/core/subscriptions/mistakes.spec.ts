import { expect } from 'chai';
import sinon from 'sinon';
import { Bus, globalListeners, withListeners } from '../../../lib';

class Mailer {
  deliver() {}
}
class Job extends Bus {}
const handler = () => {};

const LISTENER_MISTAKES = [
  [
    'a missing listener',
    undefined,
    undefined,
    'A listener must be an object or a class with static methods, but got undefined.',
  ],
  ['null', null, undefined, 'but got null.'],
  ['a name', 'mailer', undefined, /but got "mailer"\.$/],
  ['a promise', Promise.resolve({}), undefined, 'await it first'],
  [
    'an arrow function',
    handler,
    undefined,
    'but got [function handler]. Subscribe a function with on(event, handler).',
  ],
  ['a function with methods', sinon.spy(), undefined, 'with on(event, handler)'],
  ['a class without static methods', Mailer, undefined, 'Did you mean new Mailer()?'],
  ['a publisher class', Job, undefined, 'Did you mean new Job()?'],
  [
    'options that are no object',
    {},
    'async',
    'The options must be a plain object, but got "async".',
  ],
  ['a second listener', {}, new Mailer(), 'The options must be a plain object, but got Mailer {}.'],
  ['null as options', {}, null, 'The options must be a plain object'],
  ['an unknown option', {}, { priorty: 1 }, 'Unknown option "priorty". Did you mean "priority"?'],
  ['an option named like a built-in', {}, { toString: 1 }, 'Unknown option "toString"'],
  [
    'an unknown broadcaster',
    {},
    { broadcaster: 'asnyc' },
    'Unknown broadcaster "asnyc". Did you mean "async"? Name it first with configure',
  ],
  [
    'a broadcaster named like a built-in',
    {},
    { async: 'constructor' },
    'Unknown broadcaster "constructor"',
  ],
  ['a broadcaster without broadcast', {}, { broadcaster: {} }, 'an object with a broadcast method'],
  [
    'two broadcasters',
    {},
    { async: true, broadcaster: 'default' },
    'left out when "async" is given',
  ],
  [
    'a missing with method',
    new Mailer(),
    { with: 'delivr' },
    'needs a method "delivr", which Mailer doesn\'t have. Did you mean "deliver"?',
  ],
  [
    'a with method that lacks the prefix',
    new Mailer(),
    { with: 'deliver', prefix: true },
    'needs a method "onDeliver"',
  ],
  ['a built-in as with method', {}, { with: 'toString' }, 'needs a method "toString"'],
  [
    'an empty event list',
    {},
    { on: [] },
    'a non-empty array of names, a RegExp or a predicate, but got [].',
  ],
  [
    'an event that is no name',
    {},
    { on: ['a', 1] },
    "An event's name must be a string, but got 1.",
  ],
  ['a number beside an event class', {}, { on: [Mailer, 7] }, 'but got 7'],
  ['null as events', {}, { on: null }, 'but got null'],
  ['a wrong scope among right ones', {}, { scope: [Job, undefined] }, 'The option "scope" must be'],
  ['priority: NaN', {}, { priority: NaN }, 'The option "priority" must be a number, but got NaN.'],
  ...Object.entries({
    priority: '1',
    with: '',
    prefix: 1,
    id: {},
    signal: new AbortController(),
    onError: 'log',
    async: 1,
    scope: [],
    once: 1,
    weak: 'yes',
  }).map(([name, value]) => [
    `a wrong ${name}`,
    {},
    { [name]: value },
    `The option "${name}" must be`,
  ]),
];

const HANDLER_MISTAKES = [
  ['a missing handler', ['a'], 'The handler must be a function, but got undefined.'],
  ['missing events', [handler], 'The handler must be a function'],
  ['an empty event list', [[], handler], 'non-empty array'],
  ['an unknown broadcaster', ['a', handler, { async: 'nope' }], 'Unknown broadcaster'],
  ...Object.entries({ on: 'a', with: 'a', prefix: true, weak: true }).map(([name, value]) => [
    `the option ${name}`,
    ['a', handler, { [name]: value }],
    'left out for a handler',
  ]),
];

describe('A mistake is refused where it is made, and subscribes nothing:', () => {
  for (const [mistake, listener, options, message] of LISTENER_MISTAKES) {
    it(mistake, () => {
      const [job, block] = [new Job(), sinon.spy()];
      for (const target of [job, Job, globalListeners])
        expect(() => target.subscribe(listener, options)).to.throw(TypeError, message);
      expect(() => withListeners(listener, options, block)).to.throw(TypeError, message);
      expect([job.listeners(), block.called]).to.eql([[], false]);
    });
  }

  for (const [mistake, args, message] of HANDLER_MISTAKES) {
    it(`${mistake}, in on`, () => {
      const job = new Job();
      for (const target of [job, Job, globalListeners])
        expect(() => target.on(...args)).to.throw(TypeError, message);
      expect(() => job.once(...args)).to.throw(TypeError, message);
      expect(job.listeners()).to.eql([]);
    });
  }

  it('a scope on a class', () => {
    expect(() => Job.subscribe({}, { scope: Bus })).to.throw(
      TypeError,
      'left out when subscribing to a class',
    );
  });

  it('removing nothing in particular', () => {
    const job = new Job().on('a', handler);
    expect(() => job.unsubscribe()).to.throw(TypeError, 'The listener or id must be');
    expect(() => job.off()).to.throw(TypeError, "An event's name");
    expect(() => job.off('a', {})).to.throw(TypeError, 'The handler must be a function');
    expect(job.listeners()).to.eql([handler]);
  });
});
