/** The tags under which a job holds what devalue doesn't know. They are part of the job format. */
export const TAGS = ['Error', 'Instance', 'Coded', 'Buffer'] as const;

/** The error classes that need no listing. */
export const ERROR_CLASSES = [
  'Error',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
  'AggregateError',
];

/** Stands in a copy of the arguments for a value that is stored as these parts. */
export class Tagged {
  constructor(
    readonly tag: (typeof TAGS)[number],
    readonly parts: unknown[],
  ) {}
}
