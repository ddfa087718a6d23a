import { setMaxListeners } from 'node:events'
import type { RunRead } from '@assize/db'
import { createApp, createNotifier, startWatchers } from '@assize/relayer'
import { developmentKey } from '@assize/worker/secrets'
import { recoverAddress } from '@assize/worker/signatures'
import { describeError } from '../errors.js'
import { createThrottle } from '../logger.js'
import type { Services } from '../services.js'
import type { Teardown } from '../teardown.js'
import { appSettingsOf, servingSettingsOf } from './app-settings.js'
import { withDashboard } from './dashboard.js'
import type { HttpServer } from './http.js'
import { validatorAddressOf } from './validators.js'

export type RunRelayerParameters = {
  server: HttpServer
  runRead: RunRead
  teardown: Teardown
  operatorLinkToken?: string
}

const developmentPollMs = 500
const watcherWarningGapMs = 5 * 60_000

/** Serves the app and the dashboard, and watches the chains. */
export function runRelayer(
  services: Services,
  { server, runRead, teardown, operatorLinkToken }: RunRelayerParameters,
): void {
  const { settings, store, logger, connectChain } = services
  const { mode } = settings
  const notifier = createNotifier(store)
  services.eventListeners.add(notifier.hear)
  // Each wait and each stream listens.
  if (notifier.closing) setMaxListeners(Infinity, notifier.closing)
  const app = createApp({
    ...appSettingsOf(services),
    ...servingSettingsOf(settings),
    ...{ mode, runRead, notifier, operatorLinkToken, recoverAddress },
    developmentAddress: (label) => validatorAddressOf(developmentKey('evm', label)),
  })
  server.serve(withDashboard(app.fetch))
  teardown.add(server.close)
  teardown.add(notifier.close)

  const isWarningDue = createThrottle(watcherWarningGapMs)
  const watchers = startWatchers({
    store: services.urgentStore,
    connect: connectChain,
    pollIntervalMs: mode === 'development' ? developmentPollMs : undefined,
    onError(error, watch) {
      if (!isWarningDue(watch?.chainId)) return
      logger.warn({ ...watch, cause: describeError(error) }, 'A watcher failed')
    },
  })
  teardown.add(watchers.stop)
}
