import { setTimeout as sleep } from 'node:timers/promises'
import { APICallError } from 'ai'
import { withSignal } from '../../abortable.js'
import { createFairLimit, type Ticket } from '../../turns.js'
import type { ProviderSettings } from '../settings.js'
import { type Completion, type CompletionRequest, generate } from './generate.js'
import { classifyError, ProviderError } from './provider-error.js'

const attemptsMax = 3
const backoffFirstMs = 500
/** A longer wait is better spent on the fallback, or in the queue. */
const waitMaxMs = 30_000
/** A provider that asks for a longer pause is tried again after this, in case it has recovered. */
const pauseMaxMs = 60_000

export type Provider = {
  readonly settings: ProviderSettings
  /** Rides out a short outage. Throws a `ProviderError` or a `CatchableError`. */
  complete(request: CompletionRequest, ticket: Ticket): Promise<Completion>
}

export function createProvider(settings: ProviderSettings): Provider {
  const limit = createFairLimit(settings.concurrencyMax ?? 256)
  const timeoutMs = settings.timeoutMs ?? 120_000
  const completionTokenModels = new Set<string>()
  /** By model. One seat's `retry-after` holds for every seat that shares the provider. */
  const pausedUntilMs = new Map<string, number>()

  /** Adapts to a model that objects to the name or the size of our limit on output. */
  async function send(request: CompletionRequest, limited = true): Promise<Completion> {
    const usesCompletionTokens = completionTokenModels.has(request.model)
    const tokensMax = limited ? (settings.outputTokensMax ?? 8000) : undefined
    try {
      return await generate(settings, request, { tokensMax, usesCompletionTokens })
    } catch (error) {
      if (!limited || !APICallError.isInstance(error) || error.statusCode !== 400) throw error
      if (!usesCompletionTokens && /use '?max_completion_tokens/i.test(error.message)) {
        completionTokenModels.add(request.model)
        return send(request)
      }
      if (!/max_(completion_)?tokens|in the completion/.test(error.message)) throw error
      return send(request, false)
    }
  }

  async function attempt(
    request: CompletionRequest,
    ticket: Ticket,
    backoffMs: number,
  ): Promise<Completion> {
    const pauseMs = (pausedUntilMs.get(request.model) ?? 0) - Date.now()
    if (pauseMs > waitMaxMs) {
      throw new ProviderError('asked for a pause', { retryable: true, retryAfterMs: pauseMs })
    }
    const waitMs = Math.max(pauseMs, 0) + backoffMs
    if (waitMs > 0) await sleep(waitMs, undefined, { signal: request.signal })
    try {
      // The deadline starts with the request, not with the wait for a free place.
      return await limit(ticket, () =>
        withSignal({ parents: [request.signal], timeoutMs }, (signal) =>
          send({ ...request, signal }),
        ),
      )
    } catch (error) {
      request.signal.throwIfAborted()
      const failure = classifyError(error, settings)
      if (failure instanceof ProviderError && failure.retryAfterMs > 0) {
        pausedUntilMs.set(request.model, Date.now() + Math.min(failure.retryAfterMs, pauseMaxMs))
      }
      throw failure
    }
  }

  async function complete(request: CompletionRequest, ticket: Ticket): Promise<Completion> {
    for (let attempts = 1, backoffMs = 0; ; attempts++) {
      try {
        return await attempt(request, ticket, backoffMs)
      } catch (error) {
        const passing =
          error instanceof ProviderError && error.retryable && error.retryAfterMs <= waitMaxMs
        if (!passing || attempts === attemptsMax) throw error
        // The jitter keeps a jury that failed together from returning together.
        backoffMs = backoffFirstMs * 2 ** (attempts - 1) * (0.5 + Math.random() / 2)
      }
    }
  }

  return { settings, complete }
}
