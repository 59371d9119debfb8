/**
 * The documented rules for synchronous use, written as plainly as possible: one array, and no
 * cache.
 */
export function createReference() {
  const STOP = Symbol('STOP');
  const settings = {};
  const blocks = [];
  let all = [];

  const remove = (test) => (all = all.filter((subscription) => !test(subscription)));
  const isLive = (subscription) => all.includes(subscription) && !subscription.signal?.aborted;

  function add(owner, listener, options = {}) {
    if (options.signal?.aborted) return;
    if (options.id !== undefined)
      remove((other) => other.owner === owner && other.id === options.id);
    all.push({ priority: 0, ...options, owner, listener, except: [] });
  }

  function isInScope({ scope }, publisher) {
    for (let Class = publisher.constructor; Class; Class = Object.getPrototypeOf(Class))
      if (Class === scope || Class.name === scope) return true;
    return scope === undefined;
  }

  function methodOf({ listener, on, except, prefix, with: chosen }, event) {
    if (
      except.includes(event) ||
      (on instanceof RegExp ? !on.test(event) : on && ![on].flat().includes(event))
    )
      return undefined;
    if (typeof listener === 'function') return 'handler';
    const name = chosen ?? event;
    const camel = name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
    return (
      prefix ? [`on${camel[0].toUpperCase()}${camel.slice(1)}`, `on_${name}`] : [name, camel]
    ).find((method) => listener[method]);
  }

  const inOrder = (owners) =>
    owners
      .flatMap((owner) => all.filter((each) => each.owner === owner && isLive(each)))
      .sort((a, b) => b.priority - a.priority);
  const audience = (publisher) =>
    inOrder([publisher, globalListeners, ...blocks]).filter((each) => isInScope(each, publisher));

  function deliver(message, isDue) {
    const { publisher, event, args } = message;
    for (const [i, subscription] of message.audience.entries()) {
      const method = isDue(subscription) && isLive(subscription) && methodOf(subscription, event);
      if (!method) continue;
      const { listener, onError = settings.onError } = subscription;
      const endHere = () => (message.audience = message.audience.slice(0, i));
      message.heard = true;
      if (subscription.once) remove((other) => other === subscription);
      try {
        const result =
          method === 'handler' ? listener.apply(publisher, args) : listener[method](...args);
        if (result === true && subscription.untilTrue) remove((other) => other === subscription);
        if (result === STOP) return endHere();
      } catch (error) {
        if (!onError) throw (endHere(), error);
        onError(error, { event, method: method === 'handler' ? undefined : method });
      }
    }
  }

  function send(message, isNew) {
    const held = blocks.findLast((block) => block.held)?.held;
    held?.push(message);
    deliver(message, ({ immediate }) => (immediate ? isNew : !held));
    if (!held && !message.heard) settings.onUnheard?.(message);
  }

  function within(block, run) {
    blocks.push(block);
    try {
      run();
    } finally {
      blocks.pop();
    }
  }

  const ownerOf = (target) => (typeof target === 'function' ? globalListeners : target);
  const owns = (target, { owner, scope }) =>
    owner === ownerOf(target) && (typeof target !== 'function' || scope === target);
  const members = {
    subscribe(listener, options) {
      add(
        ownerOf(this),
        listener,
        typeof this === 'function' ? { ...options, scope: this } : options,
      );
    },
    on(on, handler, options) {
      this.subscribe(handler, { ...options, on });
    },
    unsubscribe(key) {
      remove((each) => owns(this, each) && (each.listener === key || each.id === key));
    },
    off(event, handler) {
      for (const each of all)
        if (
          owns(this, each) &&
          typeof each.listener === 'function' &&
          (!handler || each.listener === handler)
        )
          each.except.push(event);
      remove(
        ({ on, except }) =>
          on && !(on instanceof RegExp) && [on].flat().every((name) => except.includes(name)),
      );
    },
    clear() {
      remove(({ owner }) => owner === this);
    },
  };
  const globalListeners = {
    ...members,
    listeners: () => inOrder([globalListeners]).map(({ listener }) => listener),
  };

  class Bus {
    broadcast(event, ...args) {
      send({ publisher: this, event, args, audience: audience(this) }, true);
    }
    listeners(event) {
      return audience(this)
        .filter((each) => event === undefined || methodOf(each, event))
        .map(({ listener }) => listener);
    }
  }
  Object.assign(Bus.prototype, members);

  return {
    STOP,
    globalListeners,
    Bus: Object.assign(Bus, members),
    configure: (changes) => Object.assign(settings, changes),
    muted: (run) => within({ held: [] }, run),
    withListeners(listener, options, run) {
      const block = {};
      add(block, listener, options);
      within(block, run);
    },
    deferred(run) {
      const [held, errors] = [[], []];
      within({ held }, run);
      for (const message of held) {
        try {
          send(message, false);
        } catch (error) {
          errors.push(error);
        }
      }
      if (errors.length > 0) throw new AggregateError(errors);
    },
  };
}
