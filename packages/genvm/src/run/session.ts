import { createHash } from 'node:crypto'
import { limits } from '../limits.js'
import { Contract, type ContractParameters } from './contract.js'
import { type ChildKind, Frame, type FrameParameters, type LogStream } from './frame.js'
import type { FrameRecord, Job, Progress } from './protocol.js'
import { outOfFuel, overLimit } from './stop.js'
import { type Resource, spend, type Usage } from './usage.js'
import type { WorldClient } from './world-client.js'

/** A wasm global, while a guest runs. */
export type FuelGauge = { value: number }

const fuelPerPage = 500
const bytesResentPerFuel = 4

/**
 * The state of one run. A run only ever goes deeper, and ends with its innermost frame, so it keeps
 * that frame alone.
 */
export class Session {
  frame: Frame
  progress: Progress = {
    deterministic: {},
    nondeterministic: {},
    blocks: 0,
    valueSent: 0n,
    fuelUsed: 0,
    disagreedAt: null,
    hitLimit: false,
  }
  private fuel: FuelGauge = { value: limits.frameFuelMax }
  /** What the enclosing frames burned to get here. */
  private enclosingFuel = 0

  constructor(
    readonly job: Job,
    readonly world: WorldClient,
  ) {
    const { codeHash, message, access } = job
    const state = { address: message.contractAddress, view: 'own' } as const
    this.frame = new Frame({
      path: '',
      rights: { write: access === 'write', call: true, deterministic: true },
      contract: this.createContract({ codeHash, state, message, callers: [] }),
      entry: { kind: 0, data: message.calldata, stageData: null },
    })
  }

  /** Of the innermost frame. */
  get fuelUsed(): number {
    return limits.frameFuelMax - Math.max(this.fuel.value, 0)
  }

  /**
   * A leader and a validator do different work inside blocks. Counting it apart leaves the rest of
   * the call the same allowance on every seat.
   */
  private get usage(): Usage {
    return this.progress[this.frame.rights.deterministic ? 'deterministic' : 'nondeterministic']
  }

  createContract(call: ContractParameters): Contract {
    return new Contract(call, this.world, (resource, pages) => {
      this.charge(pages * fuelPerPage)
      this.spend(resource, pages)
    })
  }

  /** Moves the remaining fuel into the instance that is about to run. */
  attach(gauge: FuelGauge): void {
    gauge.value = this.fuel.value
    this.fuel = gauge
  }

  charge(fuel: number): void {
    const left = this.fuel.value - Math.ceil(fuel)
    this.fuel.value = Math.max(left, -1)
    if (left < 0) throw outOfFuel()
  }

  spend(resource: Resource, amount: number): void {
    spend(this.usage, resource, amount)
  }

  /** Pays for a replay up to this point, also when a given journal makes that replay needless. */
  spendReplay(): void {
    const resendFuel = Math.floor((this.usage.dataBytes ?? 0) / bytesResentPerFuel)
    this.spend('replayFuel', this.enclosingFuel + this.fuelUsed + resendFuel)
  }

  /** Counts a new child frame. If it has finished, the run steps over it and gets its record. */
  reachChild(kind: ChildKind): { path: string; record: FrameRecord | undefined } {
    const path = this.frame.nextChildPath(kind)
    if (path.split('/').length > limits.frameDepthMax) {
      throw overLimit(
        'out_of vm_recursion',
        `Sandboxes and calls to other contracts nest deeper than ${limits.frameDepthMax}.`,
        'Look for contracts or sandboxes that call each other without end.',
      )
    }
    this.spend('frames', 1)
    this.spendReplay()
    const record = this.job.frames.get(path)
    if (record) {
      // The record serves the later replays too, so this run counts on in a copy.
      const { deterministic, nondeterministic } = record.progress
      this.progress = {
        ...record.progress,
        deterministic: { ...deterministic },
        nondeterministic: { ...nondeterministic },
      }
      this.frame.absorb(record)
    }
    return { path, record }
  }

  enter(parameters: FrameParameters): void {
    this.enclosingFuel += this.fuelUsed
    this.fuel.value = limits.frameFuelMax
    this.frame = new Frame(parameters)
    // Ends the new frame at once if earlier ones have overdrawn the allowance.
    this.spend('replayFuel', 0)
  }

  /** Adds the innermost frame, which has ended, to the totals. */
  settle(hitLimit: boolean): Progress {
    const { progress, usage, fuelUsed } = this
    usage.replayFuel = (usage.replayFuel ?? 0) + this.enclosingFuel + fuelUsed
    if (this.frame.rights.deterministic) progress.fuelUsed += fuelUsed
    progress.hitLimit ||= hitLimit
    return progress
  }

  log(stream: LogStream, text: string): void {
    this.frame.log(stream, text)
  }

  nowNs(): bigint {
    const { datetime } = this.job.message
    const fraction = /\.(\d{1,9})/.exec(datetime)?.[1] ?? ''
    const seconds = BigInt(Math.floor(Date.parse(datetime) / 1000))
    return seconds * 1_000_000_000n + BigInt(fraction.padEnd(9, '0'))
  }

  /** Every seat must draw the same in a deterministic frame, so there the message is the seed. */
  random(length: number): Uint8Array {
    const { frame } = this
    frame.randomSeed ??= frame.rights.deterministic
      ? createHash('sha256').update(frame.contract.encodeMessage(frame.entry)).digest('hex')
      : this.job.seed
    return createHash('shake256', { outputLength: length })
      .update(`${frame.randomSeed}:${frame.path}:${frame.randomDraws++}`)
      .digest()
  }
}
