import { expect } from 'chai';
import sinon from 'sinon';
import * as listeners from '../../lib/listeners';
import { forwardTo, OutcomeError, UseCase } from '../../lib/use-case';
import { boom, failLater, rejection, tick } from '../support/helpers';

class ResetPassword extends UseCase {
  constructor(
    public decide,
    public name = 'a field of the user',
  ) {
    super();
  }
  strategy() {
    return this.decide(this);
  }
  payload() {
    return { userId: 7 };
  }
}

describe('UseCase', () => {
  it('awaits the strategy and the listeners, and returns the report', async () => {
    const clock = sinon.useFakeTimers({ now: 1000, toFake: ['Date', 'performance'] });
    const heard = [];
    const report = await new ResetPassword((it) =>
      tick().then(() => clock.tick(25) && it.success({ message: 'Sent' })),
    )
      .on('success', async (given) => heard.push(await tick(given)))
      .on('failure', () => heard.push('failure'))
      .run();
    expect(report.id).to.match(/^[\da-f-]{36}$/);
    expect(report).to.eql({
      id: report.id,
      name: 'ResetPassword',
      succeeded: true,
      reason: undefined,
      message: 'Sent',
      duration: 25,
      timestamp: 1025,
      routingKey: 'ResetPassword.success',
      payload: { userId: 7 },
    });
    expect(heard).to.have.ordered.members([report]);
  });

  it('reports a failure, also when run through the class', async () => {
    await expect(() => ResetPassword.run((it) => it.failure({ reason: 'expired' })))
      .to.broadcast(
        'failure',
        sinon.match({ succeeded: false, reason: 'expired', routingKey: 'ResetPassword.failure' }),
      )
      .and.not.broadcast('success');
  });

  it('lets the name and the routing key be overridden', async () => {
    class Renamed extends UseCase {
      strategy = () => this.success();
      reportName = () => 'reset';
    }
    class Rerouted extends Renamed {
      routingKey = (outcome) => `${outcome}.accounts`;
    }
    expect(await Renamed.run()).to.deep.include({
      name: 'reset',
      routingKey: 'reset.success',
      payload: {},
    });
    expect(await Rerouted.run()).to.include({ routingKey: 'success.accounts' });
  });

  it('may broadcast any other event, or those that it declares', async () => {
    class Declaring extends ResetPassword {
      static broadcasts = ['progress'];
    }
    const decide = (it) => it.broadcast('progress').success();
    for (const Class of [ResetPassword, Declaring])
      await expect(() => Class.run(decide)).to.broadcastInOrder('progress', 'success');
    expect(() => new Declaring().on('failure', decide).on('other', decide)).to.throw(
      'doesn\'t list "other"',
    );
  });

  it('broadcasts nothing when the strategy fails or returns neither outcome', async () => {
    const errors = [];
    await expect(async () => {
      for (const decide of [
        failLater,
        () => {},
        () => ({ succeeded: true }),
        (it) => it.failure('expired'),
      ])
        errors.push(await rejection(ResetPassword.run(decide)));
    })
      .not.to.broadcast('success')
      .and.broadcast('failure');
    expect(errors.map((error) => error.constructor)).to.eql([
      Error,
      OutcomeError,
      listeners.OutcomeError,
      TypeError,
    ]);
  });
});

describe('forwardTo', () => {
  it("hands each report to the sink, and the sink's error to run", async () => {
    const sink = { publish: sinon.spy() };
    UseCase.subscribe(forwardTo(sink));
    const reports = [
      await ResetPassword.run((it) => it.success()),
      await ResetPassword.run((it) => it.failure()),
    ];
    expect(sink.publish.args).to.eql(
      reports.map((report) => [
        report,
        { messageId: report.id, routingKey: report.routingKey, timestamp: report.timestamp },
      ]),
    );
    expect(
      await rejection(
        new ResetPassword((it) => it.success()).subscribe(forwardTo({ publish: failLater })).run(),
      ),
    ).to.equal(boom);
    expect(() => forwardTo(() => {})).to.throw(TypeError, 'a publish method');
  });
});
