import type { ChildProcess } from 'node:child_process'
import type { Socket } from 'node:net'
import { InfrastructureFault } from '../fault.js'
import type { Answer, Job, SandboxMessage } from '../run/protocol.js'
import { descriptors, encodeMessage, MessageAssembler } from './channel.js'
import { type OpenImage, spawnSandbox } from './spawn-sandbox.js'

/** The process died by itself or was killed from outside. The run may well succeed on another. */
export class SandboxCrash extends InfrastructureFault {
  override readonly name = 'SandboxCrash'
}

const stderrCharsMax = 2000

/** One child process, which is sent a message and sends one back. */
export class SandboxProcess {
  /** Resolves once the process is gone. */
  readonly closed: Promise<void>
  private readonly child: ChildProcess
  private readonly channel: Socket | undefined
  private waiter: { resolve(message: SandboxMessage): void; reject(error: Error): void } | null =
    null
  private fault: InfrastructureFault | null = null

  constructor(image: OpenImage) {
    this.child = spawnSandbox(image)
    // Without descriptors to spare, spawning yields no pipes, and an error event follows.
    const pipes = (this.child.stdio ?? []).filter((pipe) => pipe) as Socket[]
    this.channel = this.child.stdio?.[descriptors.channel] as Socket | undefined
    for (const pipe of pipes) pipe.on('error', () => this.child.kill('SIGKILL')).unref()
    this.child.unref()

    let stderr = ''
    this.child.stderr?.on('data', (chunk) => {
      stderr = (stderr + chunk).slice(0, stderrCharsMax)
    })
    const assembler = new MessageAssembler<SandboxMessage>()
    this.channel?.on('data', (chunk: Buffer) => {
      try {
        const message = assembler.push(chunk)
        if (message) this.waiter?.resolve(message)
      } catch (cause) {
        this.kill(new SandboxCrash('The VM process sent a damaged message.', { cause }))
      }
    })
    this.closed = new Promise((resolve) => {
      const onGone = (how: unknown): void => {
        this.fail(new SandboxCrash(`The VM process ended (${how}). ${stderr}`.trim()))
        resolve()
      }
      this.child.on('error', onGone).on('close', (code, signal) => onGone(signal ?? code))
    })
    this.child.on('exit', () => {
      // The last of its output arrives after this, and must keep our own process alive until then.
      for (const pipe of pipes) pipe.ref()
    })
  }

  get alive(): boolean {
    return this.fault === null
  }

  get pid(): number | undefined {
    return this.child.pid
  }

  /** Kills the process if it has not replied within `timeoutMs`. */
  async exchange(message: Job[] | Answer, timeoutMs: number): Promise<SandboxMessage> {
    if (this.fault) throw this.fault
    const watchdog = setTimeout(
      () => this.kill(new InfrastructureFault('A run outlasted the VM watchdog and was killed.')),
      timeoutMs,
    )
    try {
      return await new Promise((resolve, reject) => {
        this.waiter = { resolve, reject }
        this.channel?.write(encodeMessage(message))
      })
    } finally {
      clearTimeout(watchdog)
      this.waiter = null
    }
  }

  kill(fault: InfrastructureFault): void {
    this.fail(fault)
    this.child.ref()
    this.child.kill('SIGKILL')
  }

  private fail(fault: InfrastructureFault): void {
    this.fault ??= fault
    this.waiter?.reject(this.fault)
  }
}
