/**
 * While a lane's first transaction waits for a model, the ones behind it run on the state that is
 * known, only so that their own calls start. Each still runs for real in its turn, and takes an
 * early answer only to the very question that it then asks. So no result depends on the trial run.
 */
import type { RoundWork, Seat } from '@assize/db'
import type { Oracle, SlowAnswer, SlowCall } from '@assize/genvm'
import type { Hex } from 'viem'
import type { RoundServices } from '../context.js'
import { createArrivalWatch, type WatchArrivals } from './arrivals.js'
import { type EarlyAnswers, isSafe, isTurnedAway, isWebCall } from './early-answers.js'
import { type Room, Scouts } from './scouts.js'

/** Over all the lanes of a worker. Each holds about as much memory as a round does. */
const scoutsMax = 256

/** One round's use of the answers that were fetched for it. */
export type Turn = {
  /** A seat's oracle, which gives an early answer where one fits. */
  oracleFor(seat: Seat, oracle: Oracle): Oracle
  end(): Promise<void>
}

/** Lasts as long as a worker holds the lane. */
export type LookAhead = {
  begin(work: RoundWork): Turn
  /** Whether giving up the lane after the round in hand would waste calls. */
  isAhead(): boolean
  /** Stores the counts of used and wasted calls so far. Closing does so too. */
  record(): Promise<void>
  close(): Promise<void>
}

type Lane = {
  services: RoundServices
  scouts: Scouts
  watchArrivals: WatchArrivals
  mayStart(): boolean
  /** When a real run last sent a request that may have changed what a site says. */
  webChangedAt: number
}

/** `mayStart` is asked before any more transactions are run ahead. */
export function createLookAhead(
  services: RoundServices,
): (address: Hex, mayStart: () => boolean) => LookAhead {
  const room: Room = { scouts: scoutsMax }
  const watchArrivals = createArrivalWatch(services.store)

  return (address, mayStart) => {
    const scouts = new Scouts(services, address, room)
    const lane: Lane = { services, scouts, watchArrivals, mayStart, webChangedAt: -Infinity }
    let inHand: RoundWork | undefined
    return {
      begin(work) {
        // After an overturn, the scouts have run on a state that is gone.
        if (work.lane.generation !== inHand?.lane.generation) scouts.dismissAll()
        inHand = work
        return beginTurn(lane, work)
      },
      isAhead: () => scouts.count > (inHand && scouts.find(inHand.transaction.hash) ? 1 : 0),
      record: () => scouts.record(),
      close() {
        scouts.dismissAll()
        return scouts.record()
      },
    }
  }
}

function beginTurn(lane: Lane, work: RoundWork): Turn {
  const { services, scouts } = lane
  const { hash, recipient, position, attempts } = work.transaction
  scouts.dismissBefore(position)
  const scout = scouts.find(hash)
  scout?.halt()
  let hasAskedAfresh = false
  let isOver = false
  let stopWatching: (() => void) | undefined

  function lookAhead(): void {
    // A round that is being tried again has met an outage, which more calls would only add to.
    if (isOver || stopWatching || attempts > 1 || services.settings.lookAheadDepth === 0) return
    const send = (lastPosition: number): void => {
      if (lane.mayStart()) scouts.send(position, lastPosition)
    }
    stopWatching = lane.watchArrivals(recipient, send)
    send(work.lane.lastPosition)
  }

  return {
    oracleFor: (seat, oracle) => async (call, signal) => {
      lookAhead()
      const early = scout && (await takeAnswer(lane, scout.answers, { seat, call }))
      if (early) return early
      signal?.throwIfAborted()
      hasAskedAfresh = true
      return oracle(call, signal).finally(() => {
        if (!isSafe(call)) lane.webChangedAt = +services.store.now()
      })
    },
    async end() {
      isOver = true
      stopWatching?.()
      await scouts.settled()
      scouts.judge(hash, { hasAskedAfresh })
    },
  }
}

async function takeAnswer(
  { services: { store, settings }, webChangedAt }: Lane,
  answers: EarlyAnswers,
  { seat, call }: { seat: Seat; call: SlowCall },
): Promise<SlowAnswer | null> {
  const early = answers.claim(seat, call)
  if (!early || (isWebCall(call) && early.askedAt <= webChangedAt)) return null
  const answered = await early.answered
  if (!answered || +store.now() - answered.at > settings.earlyAnswerAgeMsMax) return null
  if (isWebCall(call) && isTurnedAway(answered.answer)) return null
  answers.countUse()
  const { reply, notes } = answered.answer
  return { reply, notes: { ...notes, early: true } }
}
