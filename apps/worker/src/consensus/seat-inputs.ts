import { deriveSeed } from '@assize/consensus'
import { balanceSeenBy, type LaneTransaction, type Seat, type StatePins } from '@assize/db'
import type { RunSeatParameters } from '@assize/evidence/replay'
import type { Hex } from 'viem'
import type { RoundServices } from './context.js'
import { createWorldSource } from './world-source.js'

export function seatSeed({ seed }: LaneTransaction, { round, index }: Seat): Hex {
  return deriveSeed(seed, 'seat', round, index)
}

/** What a seat runs on, when its contract's state is that after `position`. It fills in `pins`. */
export function seatInputs(
  { store, genvm: vm, callEvm }: RoundServices,
  transaction: LaneTransaction,
  { position, pins }: { position: number; pins: StatePins },
): Pick<RunSeatParameters, 'vm' | 'source'> {
  const source = createWorldSource({
    ...{ store, pins, callEvm },
    own: { address: transaction.recipient, position, generation: null },
    readOwnBalance: () => store.snapshot((reader) => balanceSeenBy(reader, transaction)),
  })
  return { vm, source }
}
