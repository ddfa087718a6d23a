import type { Hex } from '@assize/calldata'
import type { Execution, Failure, Message, Role } from '../execution.js'
import { type ContractState, type EvmCallOutcome, type PageKey, pageBytes } from '../world.js'
import type { Usage } from './usage.js'

/** The World's answers to one execution so far. */
export type Facts = {
  /** By `pageId`. */
  pages: Map<string, Uint8Array>
  /** By `stateId`. Null where no contract lives. */
  codeHashes: Map<string, string | null>
  balances: Map<Hex, bigint>
  /** By `evmCallId`. */
  evmCalls: Map<string, EvmCallOutcome>
}

export const stateId = ({ address, view }: ContractState): string => `${address}:${view}`
export const pageId = (state: ContractState, key: PageKey): string => `${stateId(state)}:${key}`
export const evmCallId = (address: Hex, calldata: Uint8Array): string =>
  `${address}:${Buffer.from(calldata).toString('base64')}`
export const slowCallId = (frame: string, index: number): string => `${frame}#${index}`

export type Question =
  | { kind: 'pages'; state: ContractState; keys: PageKey[] }
  | { kind: 'code-hash'; state: ContractState }
  | { kind: 'code'; hash: string }
  | { kind: 'balance'; address: Hex }
  | { kind: 'evm-call'; address: Hex; calldata: Uint8Array }

export type Answer =
  | { kind: 'pages'; pages: Uint8Array[] }
  | { kind: 'code-hash'; hash: string | null }
  | { kind: 'code'; code: Uint8Array }
  | { kind: 'balance'; balance: bigint }
  | { kind: 'evm-call'; outcome: EvmCallOutcome }
  /** The World is slow and other runs are waiting: stop, to be replayed when it has answered. */
  | { kind: 'later' }

/** Totals of the whole execution, up to some point in it. */
export type Progress = {
  deterministic: Usage
  nondeterministic: Usage
  blocks: number
  valueSent: bigint
  fuelUsed: number
  disagreedAt: number | null
  hitLimit: boolean
}

/** What a frame and its finished children have produced. */
export type Effects = Pick<
  Execution,
  'messages' | 'events' | 'outputs' | 'warnings' | 'stdout' | 'stderr'
>

/** All that a replay needs to step over a finished frame. */
export type FrameRecord = {
  result: Uint8Array
  failure: Failure | null
  pages: Map<PageKey, Uint8Array>
  effects: Effects
  /** As it stood when the frame ended. */
  progress: Progress
}

/** What an execution knows so far. Each run goes from the start to the first thing that it lacks. */
export type Job = {
  codeHash: string
  message: Message
  access: 'write' | 'view'
  role: Role
  seed: Hex
  facts: Facts
  /** By path. */
  frames: Map<string, FrameRecord>
  /** By `slowCallId`. */
  slowCalls: Map<string, { request: Uint8Array; reply: Uint8Array }>
}

/** Counts the parts of a job that can be large. */
export function estimateBytes({ message, role, facts, frames, slowCalls }: Job): number {
  let bytes = message.calldata.length + facts.pages.size * pageBytes
  for (const output of role.kind === 'validator' ? role.leaderOutputs : []) bytes += output.length
  for (const call of facts.evmCalls.values()) bytes += call.ok ? call.data.length : 0
  for (const { request, reply } of slowCalls.values()) bytes += request.length + reply.length
  for (const { result, pages, progress } of frames.values()) {
    bytes += result.length + pages.size * pageBytes + (progress.deterministic.dataBytes ?? 0)
  }
  return bytes
}

export type EndedFrame = { path: string; slowCalls: number; record: FrameRecord }

export type RunOutcome =
  | { kind: 'finished'; execution: Omit<Execution, 'journal'> }
  | { kind: 'slow-call'; frame: string; index: number; request: Uint8Array }
  | { kind: 'mismatch'; frame: string; index: number }
  /** It gave up its process, for a slow World or for the other jobs' turns. */
  | { kind: 'stalled' }

/** The frames that ended during a job's turn, in order, and what stopped its last run. */
export type Report = { ended: EndedFrame[]; outcome: RunOutcome }

/** No replay enters an ended frame, so what happened inside it need not be kept. */
export function recordFrame({ frames, slowCalls }: Job, { path, record }: EndedFrame): void {
  for (const entries of [frames, slowCalls]) {
    for (const id of entries.keys()) {
      if (id.startsWith(`${path}/`) || id.startsWith(`${path}#`)) entries.delete(id)
    }
  }
  frames.set(path, record)
}

/** The sandbox process is sent a list of jobs, and an `Answer` to each question. It sends these. */
export type SandboxMessage =
  | { kind: 'question'; jobIndex: number; question: Question }
  /** For the first jobs, and at least one. The turn was over before the others began. */
  | { kind: 'reports'; reports: Report[] }
