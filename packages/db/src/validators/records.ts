import { and, desc, eq, isNotNull, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import { countWhere } from '../schema/columns.js'
import { rounds, seats } from '../schema/rounds.js'
import type { Reader } from '../store.js'

export type ValidatorRecord = {
  address: Hex
  seats: number
  /** The share of its votes that sided with the majority, where there was one. */
  agreementRate: number | null
  missedDeadlines: number
  faults: number
  meanLatencyMs: number | null
  inputTokens: number
  outputTokens: number
}

// As a function in the `from` clause, a ballot is parsed once, and not at each mention of its vote.
const withVote = sql`json_extract_path_text(${seats.ballot}, 'statement', 'vote') as vote`
const vote = sql`vote`
const majorityVote = sql`case ${rounds.tally} when 'MAJORITY_AGREE' then 'agree' when 'MAJORITY_DISAGREE' then 'disagree' end`

const roundsCountedMax = 5000

/** Worked out from the seats of the latest revealed rounds, so that no counter can drift from the evidence. */
export function listValidatorRecords(reader: Reader): Promise<ValidatorRecord[]> {
  const oldestCounted = reader.sql
    .select({ closedAt: rounds.closedAt })
    .from(rounds)
    .where(isNotNull(rounds.closedAt))
    .orderBy(desc(rounds.closedAt))
    .offset(roundsCountedMax - 1)
    .limit(1)
  return reader.sql
    .select({
      address: seats.validator,
      seats: sql`count(*)`.mapWith(Number),
      agreementRate: sql<
        number | null
      >`(avg((${vote} = ${majorityVote})::int) filter (where ${vote} not in ('propose', 'timeout')))::float8`,
      missedDeadlines: countWhere(sql`${vote} = 'timeout'`),
      faults: countWhere(isNotNull(seats.fault)),
      meanLatencyMs: sql<number | null>`round(avg(${seats.durationMs}))::int`,
      inputTokens: sql`sum(${seats.inputTokens})`.mapWith(Number),
      outputTokens: sql`sum(${seats.outputTokens})`.mapWith(Number),
    })
    .from(seats)
    .innerJoin(
      rounds,
      and(eq(rounds.transactionHash, seats.transactionHash), eq(rounds.number, seats.round)),
    )
    .crossJoinLateral(withVote)
    .where(
      and(
        isNotNull(rounds.outcome),
        sql`${rounds.closedAt} between coalesce(${oldestCounted}, '-infinity') and 'infinity'`,
      ),
    )
    .groupBy(seats.validator)
    .orderBy(seats.validator)
}
