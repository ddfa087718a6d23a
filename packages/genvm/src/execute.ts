import { type CalldataMap, decodeCalldata, encodeCalldata } from '@assize/calldata'
import type { ExecuteParameters, Execution, Message } from './execution.js'
import { InfrastructureFault, JournalMismatchError } from './fault.js'
import type { JournalEntry, SlowCall } from './journal.js'
import {
  estimateBytes,
  type Job,
  type RunOutcome,
  recordFrame,
  slowCallId,
} from './run/protocol.js'
import { pageKey, slots } from './run/slots.js'
import type { Pool } from './sandbox/pool.js'
import { WorldReader } from './world-reader.js'

/** Nearly every call reads these, so they are fetched together before it takes a process. */
const firstPages = {
  view: [pageKey(slots.instance, 0)],
  write: [slots.instance, slots.upgraders, slots.locked].map((slot) => pageKey(slot, 0)),
}

/** They travel with every run, also with those that stop before they read any. */
const likelyPagesMax = 256
/** A larger job travels alone, so that no message is many times the largest job. */
const sharedTripBytesMax = 2 ** 20

/**
 * Runs the contract again and again from its start. Each run learns one more thing, a frame's result
 * or the answer to a slow call, and nothing is held in the VM while that is awaited.
 */
export async function execute(pool: Pool, parameters: ExecuteParameters): Promise<Execution> {
  const { message, access, role, seed, signal, earlyUntil, likelyPages = [] } = parameters
  checkMessage(message)
  const reader = new WorldReader(parameters.world)
  const journal = [...(parameters.journal ?? [])]
  const job: Job = {
    codeHash: reader.addCode(parameters.code),
    message,
    access,
    role,
    seed,
    facts: reader.facts,
    frames: new Map(),
    slowCalls: new Map(),
  }
  for (const entry of journal) offer(job, entry)
  // A view can claim any sender, so all views share one turn.
  const sender = access === 'view' ? 'views' : message.originAddress
  const slowCallsMade = new Map<string, number>()
  const keys = new Set([...firstPages[access], ...likelyPages.slice(0, likelyPagesMax)])
  await reader.readPages({ address: message.contractAddress, view: 'own' }, [...keys])

  for (let { group } = parameters; ; ) {
    if (estimateBytes(job) > sharedTripBytesMax) group = undefined
    const { ended, outcome } = await pool.run({
      job,
      ticket: { sender, earlyUntil },
      group,
      signal,
      answer: (question) => reader.answer(question),
    })
    signal?.throwIfAborted()
    for (const frame of ended) {
      recordFrame(job, frame)
      slowCallsMade.set(frame.path, frame.slowCalls)
    }
    switch (outcome.kind) {
      case 'finished': {
        const unused = journal.find(({ frame, index }) => index >= (slowCallsMade.get(frame) ?? 0))
        if (unused) throw new JournalMismatchError(unused.frame, unused.index)
        return { ...outcome.execution, journal }
      }
      case 'slow-call': {
        const entry = await consultOracle(parameters, outcome)
        journal.push(entry)
        offer(job, entry)
        break
      }
      case 'stalled':
        // It would hold up the others again.
        group = undefined
        await reader.settled()
        break
      case 'mismatch':
        throw new JournalMismatchError(outcome.frame, outcome.index)
    }
  }
}

/** The sandbox would die on these, which would look like a fault worth retrying. */
function checkMessage({ contractAddress, senderAddress, originAddress, datetime }: Message): void {
  const refuse = (text: string): never => {
    throw new InfrastructureFault(text, { retryable: false })
  }
  for (const address of [contractAddress, senderAddress, originAddress]) {
    if (!/^0x[0-9a-f]{40}$/.test(address)) refuse(`"${address}" is not a lowercase address.`)
  }
  // Without an offset, the time would depend on the machine's zone.
  if (!/(Z|[+-]\d\d:\d\d)$/i.test(datetime) || Number.isNaN(Date.parse(datetime))) {
    refuse(`"${datetime}" is not an RFC 3339 time.`)
  }
}

function offer(job: Job, { frame, index, request, reply }: JournalEntry): void {
  const id = slowCallId(frame, index)
  if (job.slowCalls.has(id)) throw new JournalMismatchError(frame, index)
  job.slowCalls.set(id, { request, reply })
}

async function consultOracle(
  { oracle, onJournalEntry, signal, message, earlyUntil }: ExecuteParameters,
  { frame, index, request }: Extract<RunOutcome, { kind: 'slow-call' }>,
): Promise<JournalEntry> {
  // The sandbox has checked that this is a map whose one key names a slow call.
  const [name, payload] = Object.entries(decodeCalldata(request) as CalldataMap).flat(1)
  const call = { name, payload, sender: message.originAddress, earlyUntil } as SlowCall
  const { reply, notes } = await oracle(call, signal)
  const entry = { frame, index, request, reply: encodeCalldata(reply), notes }
  await onJournalEntry?.(entry)
  return entry
}
