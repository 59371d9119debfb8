/** The result of running a use case. */
export interface Report<Payload = any> {
  /** A UUID, new for each run. */
  readonly id: string;
  readonly name: string;
  readonly succeeded: boolean;
  readonly reason: string | undefined;
  readonly message: string | undefined;
  /** How long the strategy took, in milliseconds. */
  readonly duration: number;
  /** When the strategy ended, in milliseconds since 1970. */
  readonly timestamp: number;
  readonly routingKey: string;
  readonly payload: Payload;
}

/** The events of every use case. */
export interface UseCaseEvents<Payload = any> {
  success(report: Report<Payload>): void;
  failure(report: Report<Payload>): void;
}
