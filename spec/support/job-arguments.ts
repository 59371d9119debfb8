import fc from 'fast-check';

export class Money {
  constructor(public cents) {}
}

export class OutOfStock extends Error {
  constructor(public item) {
    super(`No ${item} left`);
  }
}

export class Secret {
  #value;
  constructor(value) {
    this.#value = value;
  }
  reveal() {
    return this.#value;
  }
}

export const types = [
  Money,
  OutOfStock,
  { type: Secret, encode: (secret) => secret.reveal(), decode: (value) => new Secret(value) },
];

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('\0', '\ud800', '</script>', 'constructor'),
);

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: 'small' },
    fc.oneof(
      text,
      fc.double(),
      fc.bigInt(),
      fc.constantFrom(undefined, null, true, -0),
      fc.date({ noInvalidDate: true }),
    ),
    fc.oneof(
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.float64Array({ noNaN: true }),
      fc.int16Array().map((items) => items.subarray(1, 3)),
      fc.uint8Array({ minLength: 2 }).map(({ buffer }) => new DataView(buffer, 1, 1)),
    ),
    fc.sparseArray(tie('value'), { maxLength: 5 }),
    fc.dictionary(
      text.filter((key) => key !== '__proto__'),
      tie('value'),
      { maxKeys: 3 },
    ),
    fc
      .array(fc.tuple(tie('value'), tie('value')), { maxLength: 2 })
      .map((entries) => new Map(entries)),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    tie('value').map((cents) => new Money(cents)),
    fc
      .tuple(fc.constantFrom(Error, RangeError), text, tie('value'))
      .map(([Kind, message, cause]) => Object.assign(new Kind(message, { cause }), { code: 1 })),
  ),
}));

/** Arguments that must arrive as sent. */
export const anyArguments = fc.array(value, { maxLength: 3 });
