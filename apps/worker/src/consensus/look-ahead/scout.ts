import { setMaxListeners } from 'node:events'
import { type Forecast, type RoundWork, type Seat, subjectOf } from '@assize/db'
import { runSeat, type SeatRun } from '@assize/evidence/replay'
import type { Oracle } from '@assize/genvm'
import type { RoundServices } from '../context.js'
import { withDeadline } from '../deadline.js'
import { seatInputs, seatSeed } from '../seat-inputs.js'
import { EarlyAnswers, isSafe } from './early-answers.js'
import { Pace } from './pace.js'

/** A trial run of a queued transaction. Nothing of it is kept but the answers to its slow calls. */
export type Scout = {
  readonly position: number
  readonly answers: EarlyAnswers
  /** Makes no more calls. Those in flight go on, for the real run to take over. */
  halt(): void
  /** Ends those too. */
  dismiss(): void
}

/** Runs the seats of a forecast on the contract's state after `knownPosition`. */
export function startScout(
  services: RoundServices,
  { transaction, seats }: Forecast,
  knownPosition: number,
): Scout {
  const { store, settings } = services
  const subject = subjectOf(transaction)
  const answers = new EarlyAnswers()
  const running = new AbortController()
  const calling = new AbortController()
  setMaxListeners(Infinity, running.signal, calling.signal)

  function recorded(seat: Seat, oracle: Oracle): Oracle {
    return async (call) => {
      running.signal.throwIfAborted()
      if (!isSafe(call)) throw new Error('Only the real run may change the world.')
      const deadline = { parent: calling.signal, timeoutMs: settings.seatTimeoutMs }
      const askedAt = +store.now()
      const asking = withDeadline(deadline, (signal) => oracle(call, signal))
      const answered = asking.then(
        (answer) => ({ answer, at: +store.now() }),
        () => null,
      )
      answers.add(seat, call, { askedAt, answered })
      return asking
    }
  }

  async function run(
    seat: Seat,
    proposed: RoundWork['proposed'],
    paced: (oracle: Oracle) => Oracle,
  ): Promise<SeatRun> {
    const { oracle } = await services.equip(seat.profile)
    return runSeat({
      ...seatInputs(services, transaction, { position: knownPosition, pins: {} }),
      ...{ subject, proposed, reads: {}, signal: running.signal },
      // A real seat that waited behind a lane's scouts could run out of time.
      earlyUntil: running.signal,
      seed: seatSeed(transaction, seat),
      oracle: paced(recorded(seat, oracle)),
    })
  }

  async function runAll(): Promise<void> {
    const [leader, first, ...others] = seats
    if (!leader) return
    const proposed = await run(leader, null, (oracle) => oracle)
    // Without a non-deterministic block, no voter has anything to ask.
    if (!first || proposed.proposal.outputs.length === 0) return
    const pace = new Pace()
    await Promise.allSettled([
      run(first, proposed, (oracle) => pace.lead(oracle)).finally(() => pace.end()),
      ...others.map((voter) => run(voter, proposed, (oracle) => pace.follow(oracle))),
    ])
  }

  // Whatever goes wrong here, the real run meets it again and deals with it.
  runAll().catch(() => {})
  return {
    position: transaction.position,
    answers,
    halt: () => running.abort(),
    dismiss() {
      running.abort()
      calling.abort()
    },
  }
}
