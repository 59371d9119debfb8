import { createSecretKey } from 'node:crypto';

// Each maker gives equal values for one number, and different values for different numbers.

export class Poll {
  constructor(public id) {}
}

export class Money {
  currency = 'EUR';
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
  get negated() {
    return new Money(-this.#cents);
  }
}

class Tagged extends Poll {
  get [Symbol.toStringTag]() {
    return 'Tagged';
  }
}

class Helped extends Poll {
  #double() {
    return this.id * 2;
  }
  describe() {
    return this.#double();
  }
}

class Refusal extends Error {
  constructor(public code) {
    super('refused');
  }
}

/** Values that `util.isDeepStrictEqual` sees into on every version of Node. */
export const OPEN = {
  'a Date': (n) => new Date(n),
  'a RegExp': (n) => new RegExp(String(n)),
  "a RegExp's position": (n) => Object.assign(/a/g, { lastIndex: n }),
  'an Error': (n) => new Error(String(n)),
  'a TypeError': (n) => new TypeError(String(n)),
  'an error of a user': (n) => new Refusal(n),
  'a Buffer': (n) => Buffer.from([n]),
  'a view': (n) => Uint8Array.of(9, n).subarray(1),
  'a Float64Array': (n) => Float64Array.of(n),
  "a typed array's property": (n) => Object.assign(new Uint8Array(1), { n }),
  'a DataView': (n) => new DataView(Uint8Array.of(n).buffer),
  'an ArrayBuffer': (n) => Uint8Array.of(n).buffer,
  'a boxed number': (n) => Object(n),
  'a boxed string': (n) => Object(String(n)),
  'a boxed BigInt': (n) => Object(BigInt(n)),
  'a URL': (n) => new URL(`https://example.com/${n}`),
  'a sparse array': (n) => Array(n),
  'an arguments object': function (_n) {
    // eslint-disable-next-line prefer-rest-params
    return arguments;
  },
  'a key': (n) => createSecretKey(Buffer.from([n])),
  'an instance with a tag': (n) => new Tagged(n),
  'an instance with a private method': (n) => new Helped(n),
  'a cycle': (n) => {
    const object = { n };
    return Object.assign(object, { object });
  },
};

const balances = new WeakMap();

class Aggregate {
  #events = [];
  record(event) {
    this.#events.push(event);
  }
}

/** Values that hide their state, but show it in some way. */
export const SHOWN = {
  Headers: (n) => new Headers({ a: String(n) }),
  URLSearchParams: (n) => new URLSearchParams({ a: String(n) }),
  FormData: (n) => {
    const form = new FormData();
    form.set('a', String(n));
    return form;
  },
  'a locale': (n) => new Intl.Locale('en', { region: `01${n}` }),
  'a DOMException': (n) => new DOMException(String(n)),
  'a private field beside a public one': (n) => new Money(n),
  'a private field with toJSON': madeBy(
    class {
      #n;
      constructor(n) {
        this.#n = n;
      }
      toJSON() {
        return this.#n;
      }
    },
  ),
  'a cache in a WeakMap, read through another method': madeBy(
    class extends Poll {
      toHex() {
        return balances.get(this) ?? this.id.toString(16);
      }
      toString() {
        return this.toHex();
      }
    },
  ),
  'a private field and equals': madeBy(
    class {
      #n;
      constructor(n) {
        this.#n = n;
      }
      equals(other) {
        return this.#n === other.#n;
      }
    },
  ),
  'a private list': madeBy(
    class {
      #items;
      constructor(n) {
        this.#items = [n];
      }
      *[Symbol.iterator]() {
        yield* this.#items;
      }
    },
  ),
  'a private field of a Map': madeBy(
    class extends Map {
      #limit;
      constructor(n) {
        super();
        this.#limit = n;
      }
      get limit() {
        return this.#limit;
      }
    },
  ),
  'state in a WeakMap': madeBy(
    class {
      constructor(n) {
        balances.set(this, n);
      }
      get balance() {
        return balances.get(this);
      }
    },
  ),
  'a public id, and a base with private events': madeBy(
    class extends Aggregate {
      constructor(public id) {
        super();
      }
    },
  ),
  'a public id, and a base of the runtime': madeBy(
    class extends EventTarget {
      constructor(public id) {
        super();
      }
    },
  ),
  'a getter for one of two private fields': madeBy(
    class extends Aggregate {
      #id;
      constructor(n) {
        super();
        this.#id = n;
      }
      get id() {
        return this.#id;
      }
    },
  ),
  'a public field, and equals for a private one': madeBy(
    class {
      currency = 'EUR';
      #n;
      constructor(n) {
        this.#n = n;
      }
      equals(other) {
        return this.#n === other.#n;
      }
    },
  ),
  'a getter that changes with time': madeBy(
    class extends Aggregate {
      constructor(public id) {
        super();
      }
      get age() {
        return process.hrtime.bigint();
      }
    },
  ),
  'a non-enumerable field': (n) => Object.defineProperty({}, 'n', { value: n }),
};

/** Values that can't be seen into. */
export const OPAQUE = {
  'a promise': (n) => Promise.resolve(n),
  'a Date behind a Proxy': (n) => new Proxy(new Date(n), {}),
  'a WeakMap': (n) => new WeakMap([[Poll, n]]),
  'a WeakRef': (n) => new WeakRef([n]),
  'a Blob': (n) => new Blob([String(n)]),
  'a Response': (n) => new Response(String(n)),
  'an AbortSignal': (n) => AbortSignal.abort(n),
  'a number format': (n) => new Intl.NumberFormat('en', { maximumFractionDigits: n }),
  'an iterator': (n) => [n].values(),
  'a generator': function* (n) {
    yield n;
  },
  'a secret that redacts itself': madeBy(
    class {
      #secret;
      constructor(n) {
        this.#secret = n;
      }
      reveal() {
        return this.#secret;
      }
      toString() {
        return '***';
      }
    },
  ),
  'state in a WeakMap without a getter': madeBy(
    class {
      constructor(n) {
        balances.set(this, n);
      }
    },
  ),
  'an endless private list': madeBy(
    class {
      #step;
      constructor(n) {
        this.#step = n;
      }
      *[Symbol.iterator]() {
        for (;;) yield Math.sign(this.#step + 1);
      }
    },
  ),
};

function madeBy(Class) {
  return (n) => new Class(n);
}
