import type { ReviewSettings } from '@assize/worker'
import { z } from 'zod'
import { commaList, oneOf, problemsOf, url, wholeNumber } from './fields.js'

const reviewSchema = z.object({
  ASSIZE_GITHUB_URL: url('https', 'http').default('https://api.github.com'),
  ASSIZE_GITHUB_TOKEN: z.string().optional(),
  ASSIZE_REVIEW_PROVIDER: z.string().toLowerCase().optional(),
  ASSIZE_REVIEW_MODEL: z.string().optional(),
  ASSIZE_SANDBOX: oneOf(['none', 'bubblewrap', 'fly']).default('none'),
  ASSIZE_SANDBOX_TIMEOUT_SECONDS: wholeNumber(1, 3_600).default(300),
  ASSIZE_SANDBOX_MEMORY_MB: wholeNumber(256, 16_384).default(2048),
  ASSIZE_SANDBOX_CONCURRENCY: wholeNumber(1, 32).default(2),
  ASSIZE_SANDBOX_PATHS: z
    .string()
    .transform(commaList)
    .refine(
      (paths) => paths.every((path) => /^\/[^:]+$/.test(path)),
      'must list absolute folders between commas',
    )
    .default([]),
  ASSIZE_SANDBOX_SETUP_NETWORK: oneOf(['off', 'on']).default('off'),
  ASSIZE_FLY_URL: url('https', 'http').default('https://api.machines.dev'),
  ASSIZE_FLY_APP: z.string().default(''),
  ASSIZE_FLY_TOKEN: z.string().default(''),
  ASSIZE_FLY_IMAGE: z.string().default(''),
  ASSIZE_FLY_REGION: z.string().optional(),
})

export const reviewSettingNames = Object.keys(reviewSchema.shape)

/** The settings of bounty reviews, which are null if there is a problem with their form. */
export function parseReviewSettings(
  env: Record<string, string>,
  providerNames: readonly string[],
): { review: ReviewSettings | null; problems: string[] } {
  const { data, error } = reviewSchema.safeParse(env)
  const problems = problemsOf(error)
  for (const name of ['ASSIZE_FLY_APP', 'ASSIZE_FLY_TOKEN', 'ASSIZE_FLY_IMAGE']) {
    if (env.ASSIZE_SANDBOX === 'fly' && !env[name])
      problems.push(`${name} must be set for the sandbox fly`)
  }
  if (!data) return { review: null, problems }

  const provider = data.ASSIZE_REVIEW_PROVIDER
  if (provider && !providerNames.includes(provider)) {
    problems.push('ASSIZE_REVIEW_PROVIDER must name a provider that ASSIZE_LLM_ settings make')
  }
  const github = { baseUrl: data.ASSIZE_GITHUB_URL, token: data.ASSIZE_GITHUB_TOKEN }
  const model = { provider, model: data.ASSIZE_REVIEW_MODEL }
  return { review: { github, model, sandbox: sandboxOf(data) }, problems }
}

function sandboxOf(data: z.output<typeof reviewSchema>): ReviewSettings['sandbox'] {
  const driver = data.ASSIZE_SANDBOX
  const limits = {
    timeoutMs: data.ASSIZE_SANDBOX_TIMEOUT_SECONDS * 1000,
    memoryMb: data.ASSIZE_SANDBOX_MEMORY_MB,
    concurrencyMax: data.ASSIZE_SANDBOX_CONCURRENCY,
  }
  switch (driver) {
    case 'none':
      return null
    case 'bubblewrap':
      return {
        ...limits,
        driver,
        toolPaths: data.ASSIZE_SANDBOX_PATHS,
        setupNetwork: data.ASSIZE_SANDBOX_SETUP_NETWORK === 'on',
      }
    case 'fly':
      return {
        ...limits,
        driver,
        baseUrl: data.ASSIZE_FLY_URL,
        app: data.ASSIZE_FLY_APP,
        token: data.ASSIZE_FLY_TOKEN,
        image: data.ASSIZE_FLY_IMAGE,
        region: data.ASSIZE_FLY_REGION,
      }
  }
}
