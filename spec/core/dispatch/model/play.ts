const PUBLISHER_COUNT = 3;

/** Acts out the steps on a library, and returns all that could be observed. */
export function play(library, { behaviours, frozen, steps }) {
  const { Bus, STOP, configure, globalListeners, toProxy } = library;
  class Base extends Bus {}
  class Derived extends Base {}
  const publishers = [new Base(), new Derived(), new Bus()];
  for (const i of frozen) Object.freeze(publishers[i]);
  const targets = [...publishers, ...publishers.map(toProxy), globalListeners, Base, Derived];
  const controllers = [new AbortController(), new AbortController()];
  const log = [];
  // Listeners act only so often, or they could go on without end.
  let actsLeft = 30;
  let broadcastCount = 0;

  const act = (i, name) =>
    function (...args) {
      const receiver =
        name === 'handler' ? targets.indexOf(this) % PUBLISHER_COUNT : listeners.indexOf(this);
      log.push(`${i}.${name}(${args}) on ${receiver}`);
      if (actsLeft-- > 0) behaviours[i].steps.forEach(attempt);
      if (behaviours[i].ending === 'throw') throw new Error(`from ${i}`);
      return { true: true, stop: STOP }[behaviours[i].ending];
    };
  const listeners = behaviours.map(({ methods }, i) =>
    Object.fromEntries([...methods, 'log', 'onLog'].map((name) => [name, act(i, name)])),
  );
  const handlers = behaviours.map((_, i) => act(i, 'handler'));
  const everyone = [...listeners, ...handlers];

  const errorHandlers = {
    takes: (error, { event, method }) => log.push(`took ${error.message} of ${event}#${method}`),
    throws(error) {
      throw new Error(`in place of ${error.message}`);
    },
  };
  const scopes = { Base, Derived, 'name:Base': 'Base', 'name:Derived': 'Derived' };

  function toOptions({ options, target }) {
    if (!options) return undefined;
    const isClass = typeof targets[target] === 'function';
    return {
      ...options,
      signal: controllers[options.signal]?.signal,
      onError: errorHandlers[options.onError],
      scope: isClass ? undefined : options.scope?.map((name) => scopes[name]),
    };
  }

  const operations = {
    subscribe(step) {
      for (let i = 0; i < step.times; i++) {
        targets[step.target].subscribe(listeners[step.listener], toOptions(step));
      }
    },
    on: (step) => targets[step.target].on(step.selector, handlers[step.listener], toOptions(step)),
    unsubscribe: ({ target, key }) => targets[target].unsubscribe(everyone[key] ?? key),
    off: ({ target, event, listener }) => targets[target].off(event, handlers[listener]),
    clear: ({ target }) => targets[target].clear(),
    abort({ signal }) {
      controllers[signal].abort();
      controllers[signal] = new AbortController();
    },
    configure: ({ onError }) => configure({ onError: errorHandlers[onError] }),
    // A method added to a global listener may be missed, so those only lose methods.
    toggle({ listener: i, method }) {
      const isGlobal = globalListeners.listeners().includes(listeners[i]);
      if (listeners[i][method]) delete listeners[i][method];
      else if (!isGlobal) listeners[i][method] = act(i, method);
    },
    broadcast: ({ publisher, event }) => targets[publisher].broadcast(event, broadcastCount++),
    listeners({ publisher, event }) {
      const listed = targets[publisher].listeners(event);
      log.push(listed.map((listener) => everyone.indexOf(listener)).join());
    },
    renew({ publisher }) {
      const i = publisher % PUBLISHER_COUNT;
      targets[i] = new targets[i].constructor();
      targets[i + PUBLISHER_COUNT] = toProxy(targets[i]);
    },
    freeze: ({ publisher }) => Object.freeze(targets[publisher]),
    // Enough broadcasts to make a publisher long-lived.
    wear({ publisher }) {
      for (let i = 0; i < 40; i++) attempt({ op: 'broadcast', publisher, event: 'z' });
    },
    block(step) {
      const work = () => {
        step.steps.forEach(attempt);
        if (step.throws) throw new Error('from the block');
      };
      const { commits, independent, late } = step;
      const blocks = {
        withListeners: () => library.withListeners(listeners[step.listener], toOptions(step), work),
        deferred: () => library.deferred(work, { releaseIf: () => commits, independent, late }),
        muted: () => library.muted(work),
      };
      blocks[step.kind]();
    },
  };

  function attempt(step) {
    try {
      operations[step.op](step);
    } catch (error) {
      log.push(`threw ${(error.errors ?? [error]).map(({ message }) => message)}`);
    }
  }

  configure({ onUnheard: ({ event, args }) => log.push(`unheard ${event}(${args})`) });
  steps.forEach(attempt);
  return log;
}
