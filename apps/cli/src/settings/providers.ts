import { type ProviderSettings, providerKinds } from '@assize/genvm/settings'
import { z } from 'zod'
import { oneOf, problemsOf, url, wholeNumber } from './fields.js'

const providerSchema = z.object({
  PROVIDER: oneOf(providerKinds).default('openai-compatible'),
  BASE_URL: url('https', 'http').optional(),
  MODEL: z.string('must name the model to use'),
  API_KEY: z.string().optional(),
  CONCURRENCY: wholeNumber(1, 10_000).optional(),
  TIMEOUT_SECONDS: wholeNumber(1, 3_600).optional(),
  OUTPUT_TOKENS: wholeNumber(1, 1_000_000).optional(),
})

export const providerFields = Object.keys(providerSchema.shape)

const settingPattern = new RegExp(`^ASSIZE_LLM_(?:([A-Z0-9_]+)_)?(${providerFields.join('|')})$`)

/** `ASSIZE_LLM_MODEL` belongs to the provider `default`, and `ASSIZE_LLM_FAST_MODEL` to `fast`. */
export function parseProviders(
  env: Record<string, string>,
  areCalled = true,
): {
  providers: ProviderSettings[]
  problems: string[]
} {
  const problems: string[] = []
  const groups = new Map<string, Record<string, string>>()
  for (const [setting, value] of Object.entries(env)) {
    if (!setting.startsWith('ASSIZE_LLM_')) continue
    const [, group = '', field] = settingPattern.exec(setting) ?? []
    if (!field) problems.push(`${setting} must end in one of ${providerFields.join(', ')}`)
    else if (group === 'DEFAULT') problems.push(`${setting} must be written ASSIZE_LLM_${field}`)
    else groups.set(group, { ...groups.get(group), [field]: value })
  }

  const providers: ProviderSettings[] = []
  for (const group of [...groups.keys()].sort()) {
    const fields = groups.get(group) ?? {}
    const prefix = group ? `ASSIZE_LLM_${group}_` : 'ASSIZE_LLM_'
    const { data, error } = providerSchema.safeParse(fields)
    const issues = problemsOf(error)
    const misfits = areCalled ? findMissing(fields) : findHeld(fields)
    problems.push(...[...issues, ...misfits].map((problem) => prefix + problem))
    if (!data) continue
    providers.push({
      name: group.toLowerCase() || 'default',
      kind: data.PROVIDER,
      baseUrl: data.BASE_URL,
      apiKey: data.API_KEY,
      model: data.MODEL,
      concurrencyMax: data.CONCURRENCY,
      timeoutMs: data.TIMEOUT_SECONDS && data.TIMEOUT_SECONDS * 1000,
      outputTokensMax: data.OUTPUT_TOKENS,
    })
  }
  return { providers, problems }
}

function findMissing(fields: Record<string, string>): string[] {
  const kind = fields.PROVIDER ?? 'openai-compatible'
  if (kind === 'openai-compatible' && !fields.BASE_URL) {
    return ["BASE_URL must be set to the provider's URL, which ends in /v1"]
  }
  const needsKey = kind === 'anthropic' || kind === 'google'
  return needsKey && !fields.API_KEY ? [`API_KEY must be set for ${kind}`] : []
}

/** A serverless relayer is told of providers only to show their names. */
function findHeld(fields: Record<string, string>): string[] {
  return fields.API_KEY ? ['API_KEY must be removed, since only workers hold model keys'] : []
}
