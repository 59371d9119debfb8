// The parts of chai that are used, spelt out so that these types depend on no version of chai's.

export interface Chai {
  Assertion: (new (subject?: any) => object) & {
    addMethod(name: string, method: (...args: any[]) => unknown): void;
  };
  AssertionError: new (message: string) => object;
}

export interface Utils {
  flag(assertion: object, name: string, value?: unknown): any;
}
