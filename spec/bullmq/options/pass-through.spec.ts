import { expect } from 'chai';
import sinon from 'sinon';
import { useBackend } from '../../support/backend';

describe("Among a queue's options", () => {
  const { queues } = useBackend();
  const mailer = { orderPlaced() {} };

  for (const name of ['idleTimeout', 'closeTimout', 'loggers']) {
    it(`${name}, which is close to the name of a newer option, only gets a warning`, () => {
      const warn = sinon.stub(console, 'warn');
      queues.broadcaster({ mailer }, { [name]: 1 });
      expect(warn.args.join()).to.contain(`Unknown option "${name}"`);
    });
  }

  it('a broadcaster ignores a logger that is meant for something else', async () => {
    const queue = queues.broadcaster({ mailer }, { logger: true });
    expect(await queue.counts()).to.have.length(1);
  });
});
