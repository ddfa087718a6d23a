import type { FinishReason } from 'ai'
import type { ProviderSettings } from '../settings.js'
import { loadLanguageModel } from './language-model.js'
import type { Question } from './question.js'

export type CompletionRequest = {
  question: Question
  model: string
  temperature: number | undefined
  signal: AbortSignal
}

export type Completion = {
  text: string
  finishReason: FinishReason
  inputTokens: number
  outputTokens: number
}

const warned = new Set<string>()

/**
 * One request to a provider, with no retry. It calls the model itself: the SDK's `generateText` checks
 * every prompt anew at some cost, and its parsing of JSON would round big integers.
 */
export async function generate(
  provider: ProviderSettings,
  { question, model, temperature, signal }: CompletionRequest,
  { tokensMax, usesCompletionTokens }: { tokensMax?: number; usesCompletionTokens: boolean },
): Promise<Completion> {
  // Anthropic has no JSON option without a schema, so there the system text has to do.
  const json = question.expects !== 'text' && provider.kind !== 'anthropic'
  const images = question.images.map(({ bytes, mediaType }) => ({
    type: 'file' as const,
    data: bytes,
    mediaType,
  }))
  const languageModel = await loadLanguageModel({ provider, model, usesCompletionTokens })
  const { content, finishReason, usage, warnings } = await languageModel.doGenerate({
    prompt: [
      ...(question.system ? [{ role: 'system' as const, content: question.system }] : []),
      { role: 'user', content: [...images, { type: 'text', text: question.prompt }] },
    ],
    responseFormat: { type: json ? 'json' : 'text' },
    temperature,
    maxOutputTokens: tokensMax,
    abortSignal: signal,
  })
  for (const { feature } of warnings.filter((warning) => warning.type === 'unsupported')) {
    const text = `The model "${model}" of provider "${provider.name}" ignores ${feature}.`
    if (!warned.has(text)) process.emitWarning(text)
    warned.add(text)
  }
  // Gateways report a failure in mid-reply as a success, with the text so far.
  if (finishReason.unified === 'error' || finishReason.raw === 'error') {
    throw new Error('The reply ended in an error.')
  }
  return {
    text: content.map((part) => (part.type === 'text' ? part.text : '')).join(''),
    finishReason: finishReason.unified,
    inputTokens: usage.inputTokens.total ?? 0,
    outputTokens: usage.outputTokens.total ?? 0,
  }
}
