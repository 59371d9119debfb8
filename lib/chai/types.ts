/**
 * The part of chai that the plugin uses. It is declared here to depend on no version of chai's
 * types.
 */

export interface Chai {
  Assertion: (new (subject?: any) => object) & {
    addMethod(name: string, method: (...args: any[]) => unknown): void;
  };
  AssertionError: new (message: string) => object;
}

/** The part of chai's plugin utilities that the plugin uses. */
export interface Utils {
  flag(assertion: object, name: string, value?: unknown): any;
}
