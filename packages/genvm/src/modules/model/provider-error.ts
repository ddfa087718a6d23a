import { APICallError } from 'ai'
import { DeadlineError } from '../../abortable.js'
import { CatchableError } from '../catchable-error.js'
import type { ProviderSettings } from '../settings.js'

/** The provider gave no answer. The message is ours, and safe to publish. */
export class ProviderError extends Error {
  override readonly name = 'ProviderError'
  readonly retryable: boolean
  readonly retryAfterMs: number

  constructor(
    message: string,
    options: { retryable: boolean; retryAfterMs?: number; cause?: Error },
  ) {
    super(message, { cause: options.cause })
    this.retryable = options.retryable
    this.retryAfterMs = options.retryAfterMs ?? 0
  }
}

// Providers tell these apart from a bad setting only in prose.
const tooLong =
  /context.(length|window|size)|prompt is too long|input token count.{0,40}exceeds|too many tokens/i
const badImage = /(process (input )?|unsupported |invalid |a valid )image\b|image is not valid/i
const filtered = /content_filter|content_policy_violation/
const outOfCredit = /insufficient_quota|credit balance/i

/** Decides whose failure it is: the contract's, the operator's, or a passing outage. */
export function classifyError(
  error: unknown,
  provider: ProviderSettings,
): CatchableError | ProviderError {
  if (error instanceof DeadlineError) {
    return new ProviderError(`gave ${error.message}`, { retryable: true })
  }
  // The SDK's error holds the whole request, and a provider may echo the key.
  const detail = error instanceof Error ? error.message : String(error)
  const key = provider.apiKey?.trim()
  const cause = new Error((key ? detail.replaceAll(key, '[key]') : detail).slice(0, 500))
  if (!APICallError.isInstance(error)) {
    return new ProviderError('sent a malformed response', { retryable: true, cause })
  }
  const { statusCode: status, responseBody: body = '', responseHeaders = {} } = error
  if (status === undefined) {
    return new ProviderError('could not be reached', { retryable: true, cause })
  }
  if (status < 300)
    return new ProviderError('sent a malformed response', { retryable: true, cause })
  const contractError = findContractError(status, body)
  if (contractError !== null) return contractError
  const broke = status === 402 || outOfCredit.test(body)
  if (error.isRetryable && !broke) {
    const retryAfterMs = readRetryAfterMs(responseHeaders)
    return new ProviderError(`answered HTTP ${status}`, { retryable: true, retryAfterMs, cause })
  }
  const advice = broke ? 'its account is out of credit' : adviceFor(status, body, provider)
  return new ProviderError(`answered HTTP ${status}: ${advice}`, { retryable: false, cause })
}

function findContractError(status: number, body: string): CatchableError | null {
  if (![400, 413, 422].includes(status)) return null
  if (status === 413 || tooLong.test(body)) {
    return new CatchableError(
      'PROMPT_TOO_LARGE',
      'The prompt is too long for the model: send an excerpt.',
    )
  }
  if (badImage.test(body)) {
    return new CatchableError('INVALID_IMAGE', 'The model could not read an image.')
  }
  return filtered.test(body) ? promptRefused() : null
}

export function promptRefused(): CatchableError {
  return new CatchableError('PROMPT_REFUSED', "The provider's content filter refused the prompt.")
}

function adviceFor(status: number, body: string, provider: ProviderSettings): string {
  const isDefault = provider.name === 'default'
  // Google answers a bad key with 400.
  if (status === 401 || status === 403 || body.includes('API_KEY_INVALID')) {
    return `check ${isDefault ? 'ASSIZE_LLM_API_KEY' : 'its API key'}`
  }
  if (status < 400 || status === 404 || status === 405) {
    return `check ${isDefault ? 'ASSIZE_LLM_MODEL and ASSIZE_LLM_BASE_URL' : 'the model name and its base URL'}`
  }
  return 'check that the model exists, and takes this temperature, JSON mode and images'
}

function readRetryAfterMs(headers: Record<string, string>): number {
  const milliseconds = Number(headers['retry-after-ms'])
  if (milliseconds >= 0) return milliseconds
  const value = headers['retry-after'] ?? ''
  const waitMs = /^[\d.]+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now()
  return Number.isNaN(waitMs) ? 0 : Math.max(waitMs, 0)
}
