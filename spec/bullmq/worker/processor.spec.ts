import { expect } from 'chai';
import { JobFormat } from '../../../lib/bullmq/job';
import { Processor } from '../../../lib/bullmq/worker/processor';
import { WorkCounter } from '../../../lib/core/util/async';

describe("A worker's processor", () => {
  /** Makes one attempt at a job for this method. BullMQ completes the job if that resolves. */
  function attempt(a, opts = {}) {
    const listener = { a };
    const format = new JobFormat({ listener }, undefined);
    const job = format.write({ listener, method: 'a', event: 'a', args: [] }, Infinity);
    const config = { name: 'earshot', format, bullmqOptions: {} };
    const processor = new Processor(config, {
      activeWork: new WorkCounter(),
      emitError: expect.fail,
    });
    return processor.process({ ...job, id: '1', attemptsMade: 0, opts });
  }

  function revokedProxy() {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    return proxy;
  }

  it('completes a job whose listener returns a revoked Proxy', async () => {
    expect(await attempt(revokedProxy)).to.equal(undefined);
  });

  it('completes a job with a timeout whose listener returns a revoked Proxy', async () => {
    expect(await attempt(revokedProxy, { timeout: 1000 })).to.equal(undefined);
  });

  it('waits for a thenable that the listener returns', async () => {
    let hasRun = false;
    const then = (resolve) =>
      setImmediate(() => {
        hasRun = true;
        resolve();
      });
    await attempt(() => ({ then }));
    expect(hasRun).to.equal(true);
  });
});
