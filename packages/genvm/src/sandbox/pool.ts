import { InfrastructureFault } from '../fault.js'
import type { Answer, Job, Question, Report } from '../run/protocol.js'
import { type Ticket, Turns } from '../turns.js'
import { SandboxCrash, SandboxProcess } from './sandbox-process.js'
import type { OpenImage } from './spawn-sandbox.js'

export type PoolParameters = { image: OpenImage; processes: number; runTimeoutMs: number }

export type Run = {
  job: Job
  ticket: Ticket
  group: object | undefined
  /** Never rejects. */
  answer(question: Question): Promise<Answer>
  signal: AbortSignal | undefined
}

type Waiting = Run & { resolve(report: Report): void; reject(error: unknown): void }

/** The runs that make one trip to a process. Waking it costs more than a short run does. */
type Batch = Waiting[]

type Slot = { process: SandboxProcess | null }

/** The least time, in all, for which a batch may hold its process while the World answers. */
const patienceMs = 50
const batchRunsMax = 8

/** Shares a few sandbox processes among any number of executions, by turns. */
export class Pool {
  private readonly slots: Slot[]
  private readonly idle: Slot[]
  private readonly waiting = new Turns<Batch>()
  /** The waiting batch that the next run of each group joins. */
  private readonly boarding = new Map<object, Batch>()
  /** Runs that have waited long for the World, and give way as soon as another needs a process. */
  private readonly overdue = new Set<() => void>()
  private closedFault: InfrastructureFault | null = null

  constructor(private readonly parameters: PoolParameters) {
    // Only the first starts at once. The last one freed is used first, so the rest start under load.
    this.slots = Array.from({ length: parameters.processes }, (_, index) => ({
      process: index === 0 ? new SandboxProcess(parameters.image) : null,
    }))
    this.idle = this.slots.toReversed()
  }

  get processIds(): number[] {
    return this.slots.flatMap(({ process }) => (process?.alive && process.pid ? [process.pid] : []))
  }

  run(run: Run): Promise<Report> {
    return new Promise((resolve, reject) => this.enqueue({ ...run, resolve, reject }))
  }

  async close(): Promise<void> {
    this.closedFault ??= new InfrastructureFault('The VM has been closed.')
    for (const { process } of this.slots) process?.kill(this.closedFault)
    for (const giveWay of this.overdue) giveWay()
    await Promise.all(this.slots.map(({ process }) => process?.closed))
  }

  private enqueue(run: Waiting): void {
    const { group, ticket } = run
    const boarding = group && this.boarding.get(group)
    if (boarding && boarding.length < batchRunsMax) {
      boarding.push(run)
      return
    }
    const batch = [run]
    this.waiting.join(ticket, batch)
    if (group) this.boarding.set(group, batch)
    // The rest of a group is mostly a few promises behind.
    if (group) process.nextTick(() => this.dispatch())
    else this.dispatch()
  }

  private dispatch(): void {
    while (!this.waiting.isEmpty) {
      const slot = this.idle.pop()
      if (!slot) {
        const [giveWay] = this.overdue
        giveWay?.()
        return
      }
      void this.serve(slot, this.waiting.next() ?? [])
    }
  }

  private async serve(slot: Slot, batch: Batch): Promise<void> {
    const group = batch[0]?.group
    if (group && this.boarding.get(group) === batch) this.boarding.delete(group)
    const runs = batch.filter(({ signal, reject }) => {
      if (signal?.aborted) reject(signal.reason)
      return !signal?.aborted
    })
    const reports = await this.exchange(slot, runs)
      .catch((error: unknown) => {
        // Each of several is tried alone below, so that none fails for another's fault.
        if (runs.length > 1) return []
        // A run changes nothing outside its process, so it is safe to repeat.
        if (error instanceof SandboxCrash) return this.exchange(slot, runs)
        throw error
      })
      .catch((error: unknown) => runs.pop()?.reject(error))
    this.idle.push(slot)
    for (const [index, run] of runs.entries()) {
      const report = reports?.[index]
      if (report) run.resolve(report)
      else this.waiting.join(run.ticket, [run])
    }
    this.dispatch()
  }

  /** Gives the reports of as many of the runs, from the first, as fit into a turn. */
  private async exchange(slot: Slot, runs: Batch): Promise<Report[]> {
    if (runs.length === 0) return []
    if (this.closedFault) throw this.closedFault
    if (!slot.process?.alive) slot.process = new SandboxProcess(this.parameters.image)
    const { process } = slot
    const startedAt = performance.now()
    let busyMs = 0
    let outgoing: Job[] | Answer = runs.map(({ job }) => job)
    for (;;) {
      const sentAt = performance.now()
      const message = await process.exchange(
        outgoing,
        Math.max(1, this.parameters.runTimeoutMs - busyMs),
      )
      if (message.kind === 'reports') return message.reports
      const asking: Waiting | undefined = runs[message.jobIndex]
      busyMs += performance.now() - sentAt
      // Waiting as long as a replay would take keeps the work lost to replays below the time waited.
      const waitedMs = performance.now() - startedAt - busyMs
      const waitMs = Math.max(1, Math.max(patienceMs, busyMs) - waitedMs)
      outgoing = asking
        ? await this.awaitAnswer(asking.answer(message.question), waitMs, runs)
        : { kind: 'later' }
    }
  }

  private awaitAnswer(answer: Promise<Answer>, waitMs: number, runs: Batch): Promise<Answer> {
    return new Promise((resolve) => {
      const settle = (value: Answer): void => {
        clearTimeout(timer)
        this.overdue.delete(giveWay)
        resolve(value)
      }
      const giveWay = (): void => settle({ kind: 'later' })
      const timer = setTimeout(() => {
        if (runs.length > 1 || !this.waiting.isEmpty || this.closedFault) giveWay()
        else this.overdue.add(giveWay)
      }, waitMs)
      answer.then(settle)
    })
  }
}
