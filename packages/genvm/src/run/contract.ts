import {
  addressBytes,
  CalldataAddress,
  type CalldataValue,
  encodeCalldata,
  type Hex,
} from '@assize/calldata'
import type { Execution, Message } from '../execution.js'
import { limits } from '../limits.js'
import { type ContractState, type PageKey, pageBytes } from '../world.js'
import { slotBytes, slots, toHex } from './slots.js'
import { tooLarge } from './stop.js'
import { Storage, type StorageBackend } from './storage.js'
import type { WorldClient } from './world-client.js'

/** Why a fresh instance starts: 0 for a call, 1 for a sandbox, 2 for a non-deterministic block. */
export type Entry = { kind: 0 | 1 | 2; data: Uint8Array; stageData: CalldataValue }

export type ContractParameters = {
  /** Null where no contract lives. */
  codeHash: string | null
  state: ContractState
  message: Message
  /** The contracts whose calls led here, outermost first. */
  callers: readonly Hex[]
}

/** A contract during one call: what it is told, and its storage. */
export class Contract {
  readonly storage: Storage
  private readonly backend: StorageBackend
  private lockedSlots: Set<Hex> | undefined
  private codeSlot: Buffer | undefined

  constructor(
    readonly call: ContractParameters,
    private readonly world: WorldClient,
    spend: StorageBackend['spend'],
  ) {
    this.backend = { load: (keys) => this.originalPages(keys), spend }
    this.storage = new Storage(this.backend)
  }

  code(): Uint8Array {
    const { codeHash } = this.call
    return codeHash === null ? new Uint8Array() : this.world.code(codeHash)
  }

  /** What the guest reads from its standard input. */
  encodeMessage(entry: Entry): Uint8Array {
    const { message, callers } = this.call
    return encodeCalldata({
      contract_address: new CalldataAddress(message.contractAddress),
      sender_address: new CalldataAddress(message.senderAddress),
      origin_address: new CalldataAddress(message.originAddress),
      stack: callers.map((caller) => new CalldataAddress(caller)),
      chain_id: message.chainId,
      value: message.value,
      is_init: message.isInit && entry.kind === 0,
      datetime: message.datetime,
      entry_kind: BigInt(entry.kind),
      entry_data: entry.data,
      entry_stage_data: entry.stageData,
    })
  }

  /** Locks are those from before the transaction, and bind everyone but the upgraders. */
  isLocked(slot: Hex): boolean {
    if (!this.lockedSlots) {
      const before = new Storage(this.backend)
      const upgraders = split(before.readCounted(slots.upgraders, addressBytes), addressBytes)
      this.lockedSlots = upgraders.has(this.call.message.senderAddress)
        ? new Set()
        : split(before.readCounted(slots.locked, slotBytes), slotBytes)
    }
    return this.lockedSlots.has(slot)
  }

  /** What a successful call leaves behind, given the pages that it wrote to. */
  changes(written: ReadonlySet<PageKey>): Pick<Execution, 'writes' | 'upgradedCode'> {
    const keys = [...written].filter((key) => !key.startsWith(slots.code)).sort()
    const pages = this.storage.export(keys)
    const originals = this.originalPages(keys)
    const writes = [...pages]
      .map(([key, bytes]) => ({ key, data: trimZeros(bytes) }))
      .filter(({ data }, index) => Buffer.compare(data, trimZeros(originals[index])) !== 0)
    if (keys.length === written.size) return { writes, upgradedCode: null }
    const upgradedCode = this.storage.readCounted(slots.code, 1)
    if (upgradedCode.length > limits.codeBytesMax) {
      throw tooLarge('The new code', upgradedCode.length, limits.codeBytesMax)
    }
    return { writes, upgradedCode }
  }

  /** Code is stored once, by hash, so the pages of its slot are made up from it on demand. */
  private originalPages(keys: readonly PageKey[]): Uint8Array[] {
    const isCode = (key: PageKey): boolean => key.startsWith(slots.code)
    const stored = this.world
      .pages(
        this.call.state,
        keys.filter((key) => !isCode(key)),
      )
      .values()
    return keys.map((key) =>
      isCode(key) ? this.codePage(key) : (stored.next().value ?? new Uint8Array()),
    )
  }

  private codePage(key: PageKey): Uint8Array {
    if (!this.codeSlot) {
      this.codeSlot = Buffer.concat([Buffer.alloc(4), this.code()])
      this.codeSlot.writeUInt32LE(this.codeSlot.length - 4)
    }
    const start = Number.parseInt(key.slice(slots.code.length), 16) * pageBytes
    return this.codeSlot.subarray(start, start + pageBytes)
  }
}

function split(bytes: Uint8Array, itemBytes: number): Set<Hex> {
  const items = new Set<Hex>()
  for (let start = 0; start < bytes.length; start += itemBytes) {
    items.add(toHex(bytes.subarray(start, start + itemBytes)))
  }
  return items
}

function trimZeros(bytes: Uint8Array = new Uint8Array()): Uint8Array {
  let length = bytes.length
  while (length > 0 && bytes[length - 1] === 0) length--
  return bytes.subarray(0, length)
}
