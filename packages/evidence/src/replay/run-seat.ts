import { encodeResult } from '@assize/calldata'
import type { ExecuteParameters, Execution, GenVm, OutboundMessage } from '@assize/genvm'
import { bytesToHex, hexToBytes } from 'viem'
import type { Observations } from '../ballot.js'
import type { Proposal, ProposedMessage, Reads, Receipt, Statement, Subject } from '../format.js'
import { canonicalJson } from '../hash.js'
import { pagesIn } from '../reads.js'
import { type PinnedWorld, pinWorld, type WorldSource } from './pinned-world.js'

export type RunSeatParameters = Pick<
  ExecuteParameters,
  'seed' | 'journal' | 'oracle' | 'signal' | 'earlyUntil'
> & {
  vm: GenVm
  subject: Subject
  source: WorldSource
  /** What a voter checks. Null for the leader. */
  proposed: { proposal: Proposal; reads: Reads } | null
  /** What this seat had read before it was interrupted. */
  reads: Reads
  access?: ExecuteParameters['access']
  /** Gets the reads so far too: the entry can only be replayed on top of them. */
  onJournalEntry?: (entry: Execution['journal'][number], reads: Reads) => Promise<void>
}

export type SeatRun = Observations & {
  receipt: Receipt
  /** What this run would change. */
  proposal: Proposal
  vote: Statement['vote']
}

/** One seat's run and its vote. Workers and the offline verifier share this, so they cannot drift. */
export async function runSeat(parameters: RunSeatParameters): Promise<SeatRun> {
  const { vm, source, proposed } = parameters
  const world = pinWorld(source, proposed?.reads ?? {}, parameters.reads)
  const execution = await execute(parameters, world)
  const proposal = toProposal(execution)
  const { hitLimit, disagreedAt, stdout, stderr, warnings, failure } = execution
  return {
    proposal,
    vote: proposed ? voteOn(proposed.proposal, proposal, execution) : 'propose',
    reads: world.reads(),
    journal: execution.journal,
    receipt: {
      runtime: vm.runtime,
      result: proposal.result,
      fuelUsed: execution.fuelUsed.toString(),
      ...{ hitLimit, disagreedAt, stdout, stderr, warnings, failure },
    },
  }
}

async function execute(parameters: RunSeatParameters, world: PinnedWorld): Promise<Execution> {
  const { vm, subject, source, proposed, onJournalEntry } = parameters
  const own = { address: subject.contract, view: 'own' } as const
  const deployed = await world.readCode(own)
  if (deployed && subject.codeHash) {
    return refusal(
      'invalid_contract address_taken',
      `${subject.contract} already holds a contract.`,
    )
  }
  const code = subject.codeHash ? await source.loadCode(subject.codeHash) : deployed
  if (!code) return refusal('absent', `No contract is deployed at ${subject.contract}.`)
  return vm.execute({
    code,
    world,
    message: {
      contractAddress: subject.contract,
      senderAddress: subject.sender,
      originAddress: subject.origin,
      chainId: BigInt(subject.chainId),
      value: BigInt(subject.value),
      isInit: subject.codeHash !== null,
      datetime: subject.datetime,
      calldata: hexToBytes(subject.calldata),
    },
    access: parameters.access ?? 'write',
    role: proposed
      ? {
          kind: 'validator',
          leaderOutputs: proposed.proposal.outputs.map((output) => hexToBytes(output)),
        }
      : { kind: 'leader' },
    seed: parameters.seed,
    journal: parameters.journal,
    oracle: parameters.oracle,
    signal: parameters.signal,
    earlyUntil: parameters.earlyUntil,
    // The voters do much the same as each other, and read what the leader has read.
    ...(proposed && { group: proposed, likelyPages: pagesIn(proposed.reads, own) }),
    onJournalEntry: onJournalEntry && ((entry) => onJournalEntry(entry, world.reads())),
  })
}

function voteOn(proposed: Proposal, own: Proposal, execution: Execution): Statement['vote'] {
  if (execution.disagreedAt !== null) return 'disagree'
  const effects = (proposal: Proposal): string => canonicalJson({ ...proposal, outputs: [] })
  return effects(proposed) === effects(own) ? 'agree' : 'deterministic_violation'
}

function toProposal(execution: Execution): Proposal {
  return {
    result: bytesToHex(execution.result),
    outputs: execution.outputs.map((output) => bytesToHex(output)),
    writes: execution.writes.map(({ key, data }) => ({ key, data: bytesToHex(data) })),
    upgradedCode: execution.upgradedCode && bytesToHex(execution.upgradedCode),
    messages: execution.messages.map(toProposedMessage),
    events: execution.events.map(({ topics, blob }) => ({ topics, blob: bytesToHex(blob) })),
  }
}

function toProposedMessage(message: OutboundMessage): ProposedMessage {
  const { on } = message
  const calldata = bytesToHex(message.calldata)
  const value = message.value.toString()
  if (message.kind !== 'deploy') {
    return { kind: message.kind, on, recipient: message.recipient, calldata, value }
  }
  const saltNonce = message.saltNonce.toString()
  return { kind: 'deploy', on, code: bytesToHex(message.code), calldata, value, saltNonce }
}

/** A run that ends before any code starts. It goes to the vote like any other failure. */
function refusal(code: string, message: string): Execution {
  return {
    result: encodeResult({ kind: 'vm_error', message: code }),
    failure: { exception: null, message, location: null, hint: null },
    writes: [],
    upgradedCode: null,
    messages: [],
    events: [],
    outputs: [],
    disagreedAt: null,
    hitLimit: false,
    journal: [],
    warnings: [],
    stdout: '',
    stderr: '',
    fuelUsed: 0n,
  }
}
