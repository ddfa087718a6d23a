import type { LanguageModel } from 'ai'
import { LRUCache } from 'lru-cache'
import type { ProviderSettings } from '../settings.js'
import { providerFetch } from './provider-fetch.js'

export type LanguageModelParameters = {
  provider: ProviderSettings
  model: string
  /** OpenAI's reasoning models refuse `max_tokens`, which is all that many other servers know. */
  usesCompletionTokens: boolean
}

type Model = Extract<LanguageModel, { specificationVersion: 'v3' }>

const loaded = new WeakMap<ProviderSettings, LRUCache<string, Model>>()

/** Making a model builds the SDK's schemas, which costs more than a request does. */
export async function loadLanguageModel(parameters: LanguageModelParameters): Promise<Model> {
  const models = loaded.get(parameters.provider) ?? new LRUCache({ max: 256 })
  loaded.set(parameters.provider, models)
  const key = `${parameters.usesCompletionTokens} ${parameters.model}`
  const model = models.get(key) ?? (await createLanguageModel(parameters))
  models.set(key, model)
  return model
}

/**
 * The key and the URL are always spelled out, because the SDK looks in the environment for one
 * that is undefined.
 */
async function createLanguageModel(parameters: LanguageModelParameters): Promise<Model> {
  const { provider, model, usesCompletionTokens } = parameters
  const options = {
    apiKey: provider.apiKey?.trim() ?? '',
    baseURL: baseUrlOf(provider),
    fetch: providerFetch,
  }
  if (provider.kind === 'anthropic') {
    const { createAnthropic } = await import('@ai-sdk/anthropic')
    return createAnthropic(options)(model)
  }
  if (provider.kind === 'google') {
    const { createGoogleGenerativeAI } = await import('@ai-sdk/google')
    return createGoogleGenerativeAI(options)(model)
  }
  const { createOpenAICompatible } = await import('@ai-sdk/openai-compatible')
  return createOpenAICompatible({
    ...options,
    name: provider.kind,
    transformRequestBody: ({ max_tokens: limit, ...body }) => ({
      ...body,
      [usesCompletionTokens ? 'max_completion_tokens' : 'max_tokens']: limit,
    }),
  })(model)
}

const vendors = {
  anthropic: { origin: 'https://api.anthropic.com', path: '/v1' },
  google: { origin: 'https://generativelanguage.googleapis.com', path: '/v1beta' },
  ollama: { origin: 'http://127.0.0.1:11434', path: '/v1' },
}

function baseUrlOf({ kind, baseUrl }: ProviderSettings): string {
  if (kind === 'openai-compatible') return baseUrl ?? ''
  const url = new URL(baseUrl ?? vendors[kind].origin)
  if (url.pathname === '/') url.pathname = vendors[kind].path
  return url.href
}
