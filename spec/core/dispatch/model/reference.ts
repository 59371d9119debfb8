/** The documented rules for synchronous use, as plainly as possible: one array, and no cache. */
export function createReference() {
  const STOP = Symbol('STOP');
  const settings = {};
  const blocks = [];
  let all = [];

  function remove(test) {
    all = all.filter((subscription) => !test(subscription));
  }

  function add(owner, listener, options = {}) {
    if (options.signal?.aborted) return;
    const { id, priority = 0 } = options;
    if (id !== undefined) remove((other) => other.owner === owner && other.id === id);
    all.push({ ...options, priority, owner, listener, except: [] });
  }

  const isLive = (subscription) => all.includes(subscription) && !subscription.signal?.aborted;
  const isHandler = ({ listener }) => typeof listener === 'function';

  function isInScope({ scope }, publisher) {
    for (let Class = publisher.constructor; Class; Class = Object.getPrototypeOf(Class)) {
      if (scope?.includes(Class) || scope?.includes(Class.name)) return true;
    }
    return scope === undefined;
  }

  function selects({ on, except }, event) {
    if (except.includes(event)) return false;
    if (on instanceof RegExp) return on.test(event);
    return on === undefined || [on].flat().includes(event);
  }

  function methodOf(subscription, event) {
    if (!selects(subscription, event)) return undefined;
    if (isHandler(subscription)) return 'handler';
    const name = subscription.with ?? event;
    const camel = name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
    const prefixed = [`on${camel[0].toUpperCase()}${camel.slice(1)}`, `on_${name}`];
    const names = subscription.prefix ? prefixed : [name, camel];
    return names.find((method) => subscription.listener[method]);
  }

  const inOrder = (owners) =>
    owners
      .flatMap((owner) => all.filter((each) => each.owner === owner && isLive(each)))
      .sort((a, b) => b.priority - a.priority);
  const audienceOf = (publisher) =>
    inOrder([publisher, globalListeners, ...blocks]).filter((each) => isInScope(each, publisher));

  function call(subscription, method, { publisher, event, args }) {
    const { listener, onError = settings.onError } = subscription;
    if (subscription.once) remove((other) => other === subscription);
    try {
      const result = isHandler(subscription)
        ? listener.apply(publisher, args)
        : listener[method](...args);
      if (result === true && subscription.untilTrue) remove((other) => other === subscription);
      return result;
    } catch (error) {
      if (!onError) throw error;
      onError(error, { event, method: isHandler(subscription) ? undefined : method });
    }
  }

  function deliver(message, isDue) {
    for (const [i, subscription] of message.audience.entries()) {
      if (!isDue(subscription) || !isLive(subscription)) continue;
      const method = methodOf(subscription, message.event);
      if (!method) continue;
      message.isHeard = true;
      // An error ends the broadcast as STOP does.
      let result = STOP;
      try {
        result = call(subscription, method, message);
      } finally {
        if (result === STOP) message.audience = message.audience.slice(0, i);
      }
      if (result === STOP) return;
    }
  }

  function send(message, isNew) {
    const keeps = (block) => (message.isIndependent ? block.mutes : block.held);
    const held = blocks.findLast(keeps)?.held;
    held?.push(message);
    deliver(message, ({ immediate }) => (immediate ? isNew : !held));
    if (!held && !message.isHeard) settings.onUnheard?.(message);
  }

  function within(block, work) {
    blocks.push(block);
    try {
      work();
    } finally {
      blocks.pop();
    }
  }

  const isClass = (target) => typeof target === 'function';
  const ownerOf = (target) => (isClass(target) ? globalListeners : target);
  function belongsTo(target, { owner, scope }) {
    if (owner !== ownerOf(target)) return false;
    return !isClass(target) || (scope?.length === 1 && scope[0] === target);
  }
  const hasNoEventLeft = ({ on, except }) =>
    on && !(on instanceof RegExp) && [on].flat().every((name) => except.includes(name));

  const members = {
    subscribe(listener, options) {
      add(ownerOf(this), listener, isClass(this) ? { ...options, scope: [this] } : options);
    },
    on(on, handler, options) {
      this.subscribe(handler, { ...options, on });
    },
    unsubscribe(key) {
      remove((each) => belongsTo(this, each) && (each.listener === key || each.id === key));
    },
    off(event, handler) {
      for (const each of all.filter(isHandler)) {
        if (belongsTo(this, each) && (!handler || each.listener === handler)) {
          each.except.push(event);
        }
      }
      remove(hasNoEventLeft);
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
      send({ publisher: this, event, args, audience: audienceOf(this) }, true);
    }
    listeners(event) {
      return audienceOf(this)
        .filter((each) => event === undefined || methodOf(each, event))
        .map(({ listener }) => listener);
    }
  }
  Object.assign(Bus.prototype, members);

  return {
    STOP,
    globalListeners,
    Bus: Object.assign(Bus, members),
    // A Proxy and its target are one publisher.
    toProxy: (publisher) => publisher,
    configure: (changes) => Object.assign(settings, changes),
    muted: (work) => within({ held: [], mutes: true }, work),
    withListeners(listener, options, work) {
      const block = {};
      add(block, listener, options);
      within(block, work);
    },
    deferred(work, { releaseIf, independent }) {
      const held = [];
      const errors = [];
      within({ held }, work);
      if (!releaseIf()) return;
      for (const message of held) {
        message.isIndependent = independent;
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
