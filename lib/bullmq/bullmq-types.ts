// The types of earshot/nestjs lead here, and must compile in an application that has no BullMQ.
// The directive is a doc comment, so that it stays in the declarations. It covers one line.

/* eslint-disable @typescript-eslint/ban-ts-comment */
// prettier-ignore
/** @ts-ignore */
export type { BackendFactory, BackoffStrategy, ConnectionOptions, Job, JobsOptions, PostgresConnectionOptions, Queue, QueueOptions, Worker, WorkerOptions } from 'bullmq';
