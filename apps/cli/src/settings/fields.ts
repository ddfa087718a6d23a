import { z } from 'zod'

// No message quotes the value, which may hold a key.

export function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${min} to ${max}`
  return z
    .string()
    .regex(/^\d{1,16}$/, error)
    .transform(Number)
    .refine((value) => value >= min && value <= max, error)
}

export const amount = z
  .string()
  .regex(/^\d{1,77}$/, 'must be a whole number of the smallest unit')
  .transform(BigInt)

export function url(...schemes: string[]): z.ZodType<string, string> {
  const starts = schemes.map((scheme) => `${scheme}://`)
  return z
    .string()
    .refine(
      (text) => starts.some((start) => text.startsWith(start)) && URL.canParse(text),
      `must be a URL that starts with ${starts.join(' or ')}`,
    )
}

export function oneOf<const Word extends string>(words: readonly Word[]): z.ZodType<Word, string> {
  return z.enum(words, `must be one of ${words.join(', ')}`)
}

export function commaList(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean)
}

export const hostList = z
  .string()
  .transform(commaList)
  .refine(
    (hosts) => hosts.every((host) => !/[\s/*]/.test(host)),
    'must list hosts between commas, each with an optional port and no scheme, path or *',
  )

const originError = 'must be a scheme and a host with no path, such as https://app.example.com'

function isOrigin(text: string): boolean {
  return /^https?:\/\/[^/?#@*]+\/?$/i.test(text) && URL.canParse(text)
}

export const origin = z
  .string()
  .refine(isOrigin, originError)
  .transform((text) => new URL(text).origin)

export const originList = z.string().transform(commaList).pipe(z.array(origin))

/** One line for each setting that is wrong. */
export function problemsOf(error: z.ZodError | undefined): string[] {
  return (error?.issues ?? []).map(({ path, message }) => `${String(path[0])} ${message}`)
}
