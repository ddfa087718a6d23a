import type { Hex } from '@assize/calldata'
import type { JournalEntry, Oracle } from './journal.js'
import type { PageKey, World } from './world.js'

/** What a contract is told about its call. Addresses are lowercase. */
export type Message = {
  contractAddress: Hex
  senderAddress: Hex
  originAddress: Hex
  chainId: bigint
  value: bigint
  isInit: boolean
  /** RFC 3339. Every clock in every frame shows this time. */
  datetime: string
  /** An encoded call envelope. */
  calldata: Uint8Array
}

export type Role =
  | { kind: 'leader' }
  /** Checks the leader's result of each non-deterministic block, and continues with it. */
  | { kind: 'validator'; leaderOutputs: readonly Uint8Array[] }

export type ExecuteParameters = {
  /** Python source, a ZIP or a wasm module, as deployed. The code slot reads as these bytes. */
  code: Uint8Array
  message: Message
  access: 'write' | 'view'
  role: Role
  world: World
  /** Each non-deterministic frame derives its random numbers from this seed and its own path. */
  seed: Hex
  /** Answers that this seat already has. They are replayed, and never asked for again. */
  journal?: readonly JournalEntry[]
  oracle: Oracle
  /** Awaited before the run continues, so that an answer is stored before it is used. */
  onJournalEntry?: (entry: JournalEntry) => Promise<void>
  /** Rejects the execution with the signal's reason. */
  signal?: AbortSignal
  /** Until this aborts, the run and its slow calls get only the places that no other waits for. */
  earlyUntil?: AbortSignal
  /** Executions that name the same object, such as a round's voters, may share a turn in the VM. */
  group?: object
  /** Pages of its own that the call will probably read. They are fetched before it starts. */
  likelyPages?: readonly PageKey[]
}

export type Stage = 'accepted' | 'finalized'

/** Something that a contract asks to happen after its transaction. */
export type OutboundMessage =
  | { kind: 'call'; on: Stage; recipient: Hex; calldata: Uint8Array; value: bigint }
  | {
      kind: 'deploy'
      on: Stage
      code: Uint8Array
      calldata: Uint8Array
      value: bigint
      saltNonce: bigint
    }
  | { kind: 'evm'; on: 'finalized'; recipient: Hex; calldata: Uint8Array; value: bigint }

/** `blob` is an encoded calldata map. */
export type ContractEvent = { topics: Hex[]; blob: Uint8Array }

/** Why a run failed, for the contract's author. No vote depends on it. */
export type Failure = {
  /** The exception's class, or null when the host ended the run. */
  exception: string | null
  message: string
  /** The innermost line of the contract's own code. */
  location: { file: string; line: number; source: string } | null
  hint: string | null
}

export type Execution = {
  /** A code byte and its payload: see `decodeResult`. */
  result: Uint8Array
  /** Whole changed pages without trailing zeros, by ascending key. Empty after an error. */
  writes: { key: PageKey; data: Uint8Array }[]
  /** Set when the contract overwrote its code slot, which never appears in `writes`. */
  upgradedCode: Uint8Array | null
  /** Empty after an error. */
  messages: OutboundMessage[]
  /** Empty after an error. */
  events: ContractEvent[]
  /** The result of each non-deterministic block, in order. */
  outputs: Uint8Array[]
  /** For a validator: the first block whose output it rejected. */
  disagreedAt: number | null
  /** Whether any frame ran into a limit. Another runtime may draw that line elsewhere. */
  hitLimit: boolean
  /** The given entries, then the new ones. */
  journal: JournalEntry[]
  failure: Failure | null
  /** Habits that work here and would not on GenLayer. */
  warnings: string[]
  stdout: string
  stderr: string
  /** Of the deterministic frames, so every seat that has the same outputs reports the same. */
  fuelUsed: bigint
}

export type GenVm = {
  /** Names the interpreter, instrumenter and SDK. Fuel is comparable only within one runtime. */
  readonly runtime: string
  /**
   * Whatever the contract does, it gets an `Execution`. The promise rejects only with an
   * `InfrastructureFault`, the signal's reason, or what one of the given callbacks threw.
   */
  execute(parameters: ExecuteParameters): Promise<Execution>
  close(): Promise<void>
}
