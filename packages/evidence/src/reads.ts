import type { ContractState, PageKey } from '@assize/genvm'
import type { Hex } from 'viem'
import type { Reads } from './format.js'

/** The key under which the answer to each kind of question is recorded. */
export const readKeys = {
  page: ({ address, view }: ContractState, key: PageKey): string =>
    `page:${address}:${view}:${key}`,
  code: ({ address, view }: ContractState): string => `code:${address}:${view}`,
  balance: (address: Hex): string => `balance:${address}`,
  evmCall: (address: Hex, calldataHash: Hex): string => `evm:${address}:${calldataHash}`,
}

export function codeHashesIn(reads: Reads): Hex[] {
  return Object.entries(reads).flatMap(([key, answer]) =>
    key.startsWith('code:') && answer ? [answer] : [],
  )
}

export function pagesIn(reads: Reads, state: ContractState): PageKey[] {
  const prefix = readKeys.page(state, '0x')
  return Object.keys(reads).flatMap((key): PageKey[] =>
    key.startsWith(prefix) ? [`0x${key.slice(prefix.length)}`] : [],
  )
}
