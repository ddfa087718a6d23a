import { drawByStake } from '@assize/consensus'
import {
  loadPool,
  type ReadRequest,
  type ReadResult,
  Refusal,
  type RunRead,
  type RunRequest,
  type RunResult,
  StaleStateError,
  type ValidatorProfile,
} from '@assize/db'
import { checkContract, InfrastructureFault, type Modules, type Oracle } from '@assize/genvm'
import { bytesToHex, hexToBytes } from 'viem'
import { type SimulateServices, simulate } from '../consensus/index.js'
import { createGate } from './gate.js'

export type ReadRunnerParameters = SimulateServices & {
  modules: Pick<Modules, 'oracleFor'>
  mode: 'development' | 'production'
}

/** Runs reads within their bounds. A process makes one, for its relayer and its `reads` handler. */
export function createReadRunner(parameters: ReadRunnerParameters): RunRead {
  const gate = createGate()
  return (request, { signal }) =>
    gate(request, signal, () => perform(parameters, request, signal).catch(explain))
}

async function perform(
  parameters: ReadRunnerParameters,
  request: ReadRequest,
  signal: AbortSignal,
): Promise<ReadResult> {
  if (request.kind !== 'schema') return run(parameters, request, signal)
  const { schema, failure } = await checkContract(parameters.genvm, hexToBytes(request.code))
  return { kind: 'schema', schema, failure }
}

async function run(
  parameters: ReadRunnerParameters,
  request: RunRequest,
  signal: AbortSignal,
): Promise<RunResult> {
  const { contract, sender, view } = request
  let leader: ValidatorProfile | undefined

  const oracle: Oracle = async (call) => {
    if (!request.mayCallOut) {
      throw new Refusal(
        'forbidden',
        "This read asks a model or the web, which needs the operator's key as a bearer token.",
      )
    }
    leader ??= await chooseLeader(parameters, request)
    const script = leader.script ?? undefined
    // A read can claim any sender, so all of them share one turn.
    const asked = { ...call, sender: 'reads' }
    return parameters.modules.oracleFor({ model: leader.model, script })(asked, signal)
  }

  const startedMs = performance.now()
  const { proposal, receipt } = await simulate(parameters, {
    ...{ contract, sender, view, oracle },
    chainId: BigInt(request.chainId),
    value: BigInt(request.value),
    calldata: hexToBytes(request.calldata),
    code: request.code && hexToBytes(request.code),
    access: request.kind === 'view' ? 'view' : 'write',
    datetime: request.simulation?.datetime,
  })
  return {
    ...{ kind: 'run', proposal, receipt },
    validator: leader
      ? { address: leader.address, stake: leader.stake, model: leader.model }
      : null,
    durationMs: Math.round(performance.now() - startedMs),
  }
}

async function chooseLeader(
  { store, mode }: ReadRunnerParameters,
  { simulation }: RunRequest,
): Promise<ValidatorProfile> {
  const pool = (simulation?.validators ?? (await loadPool(store))).filter(
    ({ script }) => mode === 'development' || !script,
  )
  const seed = bytesToHex(crypto.getRandomValues(new Uint8Array(32)))
  const candidates = pool.map(({ address, stake }) => ({ address, stake: BigInt(stake) }))
  const [drawn] = drawByStake(seed, candidates, 1)
  const leader = pool.find(({ address }) => address === drawn)
  if (leader) return leader
  throw new Refusal('unavailable', 'There are no validators: add some with `assize validator add`.')
}

/** The messages of these two are written to be shown. */
function explain(error: unknown): never {
  const isShown = error instanceof InfrastructureFault || error instanceof StaleStateError
  throw isShown ? new Refusal('unavailable', error.message) : error
}
