import { availableParallelism } from 'node:os'
import type { ProviderSettings } from '@assize/genvm'
import type { Limits, X402Settings } from '@assize/relayer'
import type { ReviewSettings, WebhookSettings } from '@assize/worker'
import type { LevelWithSilent } from 'pino'
import { z } from 'zod'
import type { Environment } from './environment.js'
import {
  amount,
  hostList,
  oneOf,
  origin,
  originList,
  problemsOf,
  url,
  wholeNumber,
} from './fields.js'
import { parseProviders, providerFields } from './providers.js'
import { parseReviewSettings, reviewSettingNames } from './review.js'
import { parseX402Settings, x402SettingNames } from './x402.js'

export type Mode = 'development' | 'production'

const daySeconds = 24 * 60 * 60
const adminKeyLengthMin = 16
const webhookSecretLengthMin = 32
const loopbackHosts = ['localhost', '127.0.0.1', '[::1]']
const backlogLimit = wholeNumber(1, 1_000_000).optional()

function schemaFor(mode: Mode) {
  const isDevelopment = mode === 'development'
  return z.object({
    DATABASE_URL: url('postgres', 'postgresql').optional(),
    ASSIZE_DATABASE_PROXY_URL: url('wss', 'ws').optional(),
    REDIS_URL: url('redis', 'rediss').optional(),
    ASSIZE_HOST: z.string().default('0.0.0.0'),
    ASSIZE_PORT: wholeNumber(0, 65_535).default(4000),
    ASSIZE_WORKER_HEALTH: oneOf(['on', 'off']).default('off'),
    ASSIZE_PUBLIC_URL: origin.optional(),
    ASSIZE_APP_ORIGINS: originList.default([]),
    ASSIZE_PROXY_HOPS: wholeNumber(0, 10).default(0),
    ASSIZE_SESSION_SECONDS: wholeNumber(60, 365 * daySeconds).default(14 * daySeconds),
    ASSIZE_DATA_DIR: z.string().default('.assize'),
    ASSIZE_ADMIN_KEY: z
      .string()
      .min(
        isDevelopment ? 1 : adminKeyLengthMin,
        `must have ${adminKeyLengthMin} characters or more`,
      )
      .optional(),
    ASSIZE_CHAIN_ID: wholeNumber(1, Number.MAX_SAFE_INTEGER).default(61_127),
    ASSIZE_FINALITY_WINDOW_SECONDS: wholeNumber(0, 365 * daySeconds).default(
      isDevelopment ? 10 : daySeconds,
    ),
    ASSIZE_APPEAL_BOND: amount.default(0n),
    ASSIZE_SEAT_TIMEOUT_SECONDS: wholeNumber(1, daySeconds).default(600),
    ASSIZE_ATTEMPTS_MAX: wholeNumber(1, 1_000).default(10),
    ASSIZE_BACKLOG_MAX: backlogLimit,
    ASSIZE_BACKLOG_PER_CONTRACT_MAX: backlogLimit,
    ASSIZE_BACKLOG_PER_SENDER_MAX: backlogLimit,
    ASSIZE_JOURNAL_RETENTION_DAYS: wholeNumber(1, 36_500).optional(),
    ASSIZE_LOOK_AHEAD_DEPTH: wholeNumber(0, 256).default(64),
    ASSIZE_LOOK_AHEAD_AGE_SECONDS: wholeNumber(1, 3_600).default(60),
    ASSIZE_WEB_ALLOW_HOSTS: hostList.default([]),
    ASSIZE_WEBHOOK_ALLOW_HOSTS: hostList.default(isDevelopment ? loopbackHosts : []),
    ASSIZE_WEBHOOK_SECRET: z
      .string()
      .min(webhookSecretLengthMin, `must have ${webhookSecretLengthMin} characters or more`)
      .optional(),
    ASSIZE_BROWSER_PATH: z.string().optional(),
    ASSIZE_VM_PROCESSES: wholeNumber(1, 256).default(Math.min(availableParallelism(), 4)),
    ASSIZE_DRAIN_SECONDS: wholeNumber(0, 3_600).default(isDevelopment ? 2 : 20),
    ASSIZE_LOG_LEVEL: oneOf(['debug', 'info', 'warn', 'error', 'silent']).default(
      isDevelopment ? 'warn' : 'info',
    ),
  })
}

/** Every setting, for checking the manual against. */
export const settingNames = [
  ...Object.keys(schemaFor('production').shape),
  ...providerFields.map((field) => `ASSIZE_LLM_${field}`),
  ...reviewSettingNames,
  'ASSIZE_URL',
  'ASSIZE_API_KEY',
  ...x402SettingNames,
]

export type Settings = {
  mode: Mode
  databaseUrl: string | undefined
  databaseProxyUrl: string | undefined
  redisUrl: string | undefined
  host: string
  port: number
  workerServesHealth: boolean
  publicOrigin: string | undefined
  appOrigins: string[]
  proxyHops: number
  sessionSeconds: number
  dataDir: string
  adminKey: string | undefined
  chainId: number
  finalityWindowSeconds: number
  appealBond: bigint
  seatTimeoutMs: number
  attemptsMax: number
  /** Only those that are set. The relayer has the defaults. */
  backlogLimits: Partial<Limits>
  /** Left out, journals are kept for ever. */
  journalRetentionDays: number | undefined
  lookAheadDepth: number
  earlyAnswerAgeMsMax: number
  providers: ProviderSettings[]
  review: ReviewSettings
  x402: X402Settings | undefined
  webhooks: WebhookSettings
  webAllowHosts: string[]
  /** Left out, Chromium is looked up on PATH; null renders without a browser. */
  browserPath: string | null | undefined
  vmProcesses: number
  drainMs: number
  logLevel: LevelWithSilent
}

/** Throws one error that lists every problem. An empty value counts as not set. */
export function parseSettings(
  mode: Mode,
  environment: Environment,
  runtime: 'node' | 'serverless' = 'node',
): Settings {
  const env = Object.fromEntries(
    Object.entries(environment).flatMap(([name, value]) =>
      value?.trim() ? [[name, value.trim()]] : [],
    ),
  )
  const { data, error } = schemaFor(mode).safeParse(env)
  const { providers, problems: providerProblems } = parseProviders(env, runtime === 'node')
  const { review, problems: reviewProblems } = parseReviewSettings(
    env,
    providers.map(({ name }) => name),
  )
  const { x402, problems: x402Problems } = parseX402Settings(env)
  const problems = [
    ...(mode === 'production' && !env.DATABASE_URL
      ? ['DATABASE_URL must name a Postgres database']
      : []),
    ...(runtime === 'serverless' && !env.REDIS_URL
      ? ["REDIS_URL must name the workers' Redis"]
      : []),
    ...problemsOf(error),
    ...providerProblems,
    ...reviewProblems,
    ...x402Problems,
  ]
  if (!data || !review || problems.length > 0) {
    const lines = [...new Set(problems)].map((problem) => `  ${problem}.`)
    throw new Error(['These settings need mending (see docs/settings.md):', ...lines].join('\n'))
  }

  return {
    mode,
    databaseUrl: data.DATABASE_URL,
    databaseProxyUrl: data.ASSIZE_DATABASE_PROXY_URL,
    redisUrl: data.REDIS_URL,
    // Development lets anyone do anything, so it is never offered to the network.
    host: mode === 'development' ? '127.0.0.1' : data.ASSIZE_HOST,
    port: data.ASSIZE_PORT,
    workerServesHealth: data.ASSIZE_WORKER_HEALTH === 'on',
    publicOrigin: data.ASSIZE_PUBLIC_URL,
    appOrigins: data.ASSIZE_APP_ORIGINS,
    proxyHops: data.ASSIZE_PROXY_HOPS,
    sessionSeconds: data.ASSIZE_SESSION_SECONDS,
    dataDir: data.ASSIZE_DATA_DIR,
    adminKey: data.ASSIZE_ADMIN_KEY,
    chainId: data.ASSIZE_CHAIN_ID,
    finalityWindowSeconds: data.ASSIZE_FINALITY_WINDOW_SECONDS,
    appealBond: data.ASSIZE_APPEAL_BOND,
    seatTimeoutMs: data.ASSIZE_SEAT_TIMEOUT_SECONDS * 1000,
    attemptsMax: data.ASSIZE_ATTEMPTS_MAX,
    backlogLimits: {
      ...(data.ASSIZE_BACKLOG_MAX && { pendingMax: data.ASSIZE_BACKLOG_MAX }),
      ...(data.ASSIZE_BACKLOG_PER_CONTRACT_MAX && {
        pendingPerContractMax: data.ASSIZE_BACKLOG_PER_CONTRACT_MAX,
      }),
      ...(data.ASSIZE_BACKLOG_PER_SENDER_MAX && {
        pendingPerSenderMax: data.ASSIZE_BACKLOG_PER_SENDER_MAX,
      }),
    },
    journalRetentionDays: data.ASSIZE_JOURNAL_RETENTION_DAYS,
    lookAheadDepth: data.ASSIZE_LOOK_AHEAD_DEPTH,
    earlyAnswerAgeMsMax: data.ASSIZE_LOOK_AHEAD_AGE_SECONDS * 1000,
    providers,
    review,
    x402,
    webhooks: {
      // Each endpoint has a random salt as well, so even then its secret cannot be guessed.
      rootSecret: data.ASSIZE_WEBHOOK_SECRET ?? (mode === 'development' ? mode : undefined),
      allowHosts: [...data.ASSIZE_WEBHOOK_ALLOW_HOSTS, ...data.ASSIZE_WEB_ALLOW_HOSTS],
    },
    webAllowHosts: data.ASSIZE_WEB_ALLOW_HOSTS,
    browserPath: data.ASSIZE_BROWSER_PATH === 'none' ? null : data.ASSIZE_BROWSER_PATH,
    vmProcesses: data.ASSIZE_VM_PROCESSES,
    drainMs: data.ASSIZE_DRAIN_SECONDS * 1000,
    logLevel: data.ASSIZE_LOG_LEVEL,
  }
}
