import { setMaxListeners } from 'node:events'
import { withSignal } from '../abortable.js'
import { InfrastructureFault } from '../fault.js'
import type { Oracle, SlowCall } from '../journal.js'
import { CatchableError } from './catchable-error.js'
import { checkProviders } from './model/check-providers.js'
import type { ModelModule } from './model/model-module.js'
import type { Outcome } from './outcome.js'
import type { ModulesSettings, Script, ValidatorModel } from './settings.js'
import { createAddressGuard } from './web/address-guard.js'
import { findBrowser } from './web/find-browser.js'
import type { WebModule } from './web/web-module.js'

export type OracleParameters = { model: ValidatorModel; script?: Script }

export type Modules = {
  /** With a script, no prompt reaches a provider. */
  oracleFor(parameters: OracleParameters): Oracle
  /** How pages are rendered. Over `http` no script runs, and there are no screenshots. */
  readonly renderer: 'browser' | 'http'
  /** Calls in flight reject with a retryable fault. */
  close(): Promise<void>
}

/**
 * The model and web modules of one process. It throws on settings that cannot work, and loads or
 * starts nothing until a contract needs it.
 *
 * @example
 * const modules = createModules({ providers, webAllowHosts: [] })
 * await vm.execute({ ...call, oracle: modules.oracleFor({ model: { temperature: 0.2 } }) })
 */
export function createModules(settings: ModulesSettings): Modules {
  checkProviders(settings.providers)
  const guard = createAddressGuard({ allowHosts: settings.webAllowHosts })
  const browserPath = findBrowser(settings.browserPath)
  const closing = new AbortController()
  setMaxListeners(Infinity, closing.signal)
  let models: Promise<ModelModule> | undefined
  let web: Promise<WebModule> | undefined

  async function route(
    call: SlowCall,
    { model, script }: OracleParameters,
    signal: AbortSignal,
  ): Promise<Outcome> {
    if (call.name === 'WebRequest' || call.name === 'WebRender') {
      web ??= import('./web/web-module.js').then(({ createWebModule }) =>
        createWebModule({ guard, browserPath }),
      )
      return (await web).answer(call, { script, signal })
    }
    models ??= import('./model/model-module.js').then(({ createModelModule }) =>
      createModelModule(settings.providers),
    )
    return (await models).answer(call, { model, script, signal })
  }

  return {
    renderer: browserPath === null ? 'http' : 'browser',

    oracleFor: (parameters) => async (call, callerSignal) => {
      const startedMs = performance.now()
      const { reply, notes } = await withSignal(
        { parents: [callerSignal, closing.signal] },
        (signal) => route(call, parameters, signal).catch(toOutcome),
      )
      return { reply, notes: { ...notes, durationMs: Math.round(performance.now() - startedMs) } }
    },

    async close(): Promise<void> {
      closing.abort(new InfrastructureFault('The worker is shutting down.'))
      await (await web)?.close()
    },
  }
}

function toOutcome(error: unknown): Outcome {
  if (error instanceof CatchableError) return { reply: error.toReply(), notes: {} }
  if (error instanceof InfrastructureFault) throw error
  // An unforeseen message may hold a path or a private URL, and a fault's message is public.
  throw new InfrastructureFault('The model or web module failed unexpectedly.', { cause: error })
}
