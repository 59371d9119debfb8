// The types of earshot/nestjs import this file, and must compile in an application without BullMQ.
// The ts-ignore is a doc comment so that it stays in the .d.ts file. It covers only one line, so
// the export must not be wrapped.

/* eslint-disable @typescript-eslint/ban-ts-comment */
// prettier-ignore
/** @ts-ignore */
export type { BackendFactory, BackoffStrategy, ConnectionOptions, Job, JobsOptions, PostgresConnectionOptions, Queue, QueueOptions, Worker, WorkerOptions } from 'bullmq';
