import type { X402Settings } from '@assize/relayer'
import { z } from 'zod'
import { problemsOf, url } from './fields.js'

const price = z
  .string()
  .regex(/^(?=.*[1-9])\d{1,12}(\.\d{1,6})?$/, 'must be a number of tokens above 0, such as 0.05')

const x402Schema = z.object({
  ASSIZE_X402_FACILITATOR_URL: url('https', 'http').optional(),
  ASSIZE_X402_FACILITATOR_KEY: z.string().optional(),
  ASSIZE_X402_DEPLOY_PRICE: price.optional(),
  ASSIZE_X402_WRITE_PRICE: price.optional(),
})

export const x402SettingNames = Object.keys(x402Schema.shape)

/** The settings of paid calls, which are left out while those are off. */
export function parseX402Settings(env: Record<string, string>): {
  x402?: X402Settings
  problems: string[]
} {
  const { data, error } = x402Schema.safeParse(env)
  if (!data) {
    return { problems: problemsOf(error) }
  }
  const { ASSIZE_X402_FACILITATOR_URL: facilitatorUrl, ASSIZE_X402_FACILITATOR_KEY: key } = data
  const prices = { deploy: data.ASSIZE_X402_DEPLOY_PRICE, call: data.ASSIZE_X402_WRITE_PRICE }
  if (!prices.deploy && !prices.call) return { problems: [] }
  if (!facilitatorUrl) return { problems: ['ASSIZE_X402_FACILITATOR_URL must be set with a price'] }
  return { x402: { facilitatorUrl, facilitatorKey: key, prices }, problems: [] }
}
