import { decodeResult, isReturn } from '@assize/calldata'
import type { Failure } from '../execution.js'
import { limits } from '../limits.js'
import { clip, type Frame } from './frame.js'
import { type EndedFrame, type Job, type Report, type RunOutcome, recordFrame } from './protocol.js'
import { Session } from './session.js'
import { type Ending, hostFailure, Stop } from './stop.js'
import { type Ask, WorldClient } from './world-client.js'

/** Starts the innermost frame's contract in a fresh instance. It always ends by throwing a `Stop`. */
export type StartGuest = (session: Session) => never

/** After this long no further run starts, and whatever is left waits for another turn. */
const turnMs = 20

/** Works on the jobs in order, for one turn. `askFor` gives the way to one job's World. */
export function runJobs(
  jobs: readonly Job[],
  askFor: (jobIndex: number) => Ask,
  startGuest: StartGuest,
): Report[] {
  const endsAt = performance.now() + turnMs
  const hasTime = (): boolean => performance.now() < endsAt
  const reports: Report[] = []
  for (const [index, job] of jobs.entries()) {
    reports.push(runJob(job, new WorldClient(job.facts, askFor(index)), { startGuest, hasTime }))
    if (!hasTime()) break
  }
  return reports
}

/** Runs an execution, and replays it after each frame that ends, until something must be awaited. */
function runJob(
  job: Job,
  world: WorldClient,
  { startGuest, hasTime }: { startGuest: StartGuest; hasTime(): boolean },
): Report {
  const ended: EndedFrame[] = []
  do {
    const outcome = run(new Session(job, world), startGuest)
    if ('kind' in outcome) return { ended, outcome }
    recordFrame(job, outcome)
    ended.push(outcome)
  } while (hasTime())
  return { ended, outcome: { kind: 'stalled' } }
}

function run(session: Session, startGuest: StartGuest): RunOutcome | EndedFrame {
  let ending: Ending | null = null
  for (;;) {
    try {
      if (!ending) return startGuest(session)
      return session.frame.path === '' ? finishCall(session, ending) : finishChild(session, ending)
    } catch (thrown) {
      if (!(thrown instanceof Stop)) throw thrown
      const { reason } = thrown
      if (reason.kind === 'ended') ending = reason
      else if (reason.kind !== 'entered') return reason
    }
  }
}

/** A child keeps its writes even when it fails. */
function finishChild(session: Session, ending: Ending): EndedFrame {
  const { frame } = session
  // The parent may get over this failure, and then the log is the only trace of it.
  if (ending.failure) frame.log('stderr', `${frame.path}: ${ending.failure.message}\n`)
  return {
    path: frame.path,
    slowCalls: frame.slowCalls,
    record: {
      result: ending.result,
      failure: explain(frame, ending),
      pages: frame.contract.storage.export(frame.written),
      effects: frame.effects,
      progress: session.settle(ending.hitLimit),
    },
  }
}

function finishCall(session: Session, ending: Ending): RunOutcome {
  const { frame, job } = session
  const changes = isReturn(ending.result)
    ? frame.contract.changes(frame.written)
    : { writes: [], upgradedCode: null, messages: [], events: [] }
  const { blocks, disagreedAt, hitLimit, fuelUsed } = session.settle(ending.hitLimit)
  const hasSurplus = job.role.kind === 'validator' && job.role.leaderOutputs.length > blocks
  return {
    kind: 'finished',
    execution: {
      result: ending.result,
      ...frame.effects,
      ...changes,
      disagreedAt: disagreedAt ?? (hasSurplus ? blocks : null),
      hitLimit,
      failure: explain(frame, ending),
      fuelUsed: BigInt(fuelUsed),
    },
  }
}

function explain(frame: Frame, ending: Ending): Failure | null {
  if (isReturn(ending.result)) return null
  const { exception, message, location, hint } = findFailure(frame, ending)
  const short = (text: string): string => clip(text, limits.diagnosticCharsMax)
  // Python raises SystemError for an errno, and a wasm guest mostly traps on one.
  const refusal = exception === null || exception === 'SystemError' ? frame.lastRefusalHint : null
  const advice = hint ?? refusal
  return {
    exception: exception && short(exception),
    message: short(message),
    location: location && {
      ...location,
      file: short(location.file),
      source: short(location.source),
    },
    hint: advice && short(advice),
  }
}

function findFailure(frame: Frame, ending: Ending): Failure {
  if (ending.failure) return ending.failure
  const result = decodeResult(ending.result)
  const child = frame.lastFailedChild
  const inherited =
    child && Buffer.compare(child.result, ending.result) === 0 ? child.failure : null
  // The same user error was passed on from the child. The same exit code may be chance.
  const failure =
    result.kind === 'user_error'
      ? (inherited ?? frame.reportedFailure)
      : (frame.reportedFailure ?? inherited)
  return failure ?? hostFailure('message' in result ? result.message : '')
}
