// The entry point of a sandbox process's one worker thread. It blocks on the channel, and anything
// that it throws ends the process, which the parent then replaces.
import { readSync, writeSync } from 'node:fs'
import { createGuests } from '../guest/guests.js'
import type { Answer, Job, SandboxMessage } from '../run/protocol.js'
import { runJobs } from '../run/run-job.js'
import type { Ask } from '../run/world-client.js'
import { descriptors, encodeMessage, MessageAssembler } from './channel.js'
import { readPythonRuntime } from './image.js'

const inbox = Buffer.alloc(256 * 1024)

function receive<Message>(): Message {
  const assembler = new MessageAssembler<Message>()
  for (;;) {
    const length = readSync(descriptors.channel, inbox)
    if (length === 0) process.exit()
    const message = assembler.push(Buffer.from(inbox.subarray(0, length)))
    if (message !== undefined) return message
  }
}

function send(message: SandboxMessage): void {
  const framed = encodeMessage(message)
  for (let sent = 0; sent < framed.length; ) sent += writeSync(descriptors.channel, framed, sent)
}

function askFor(jobIndex: number): Ask {
  return (question) => {
    send({ kind: 'question', jobIndex, question })
    return receive<Answer>()
  }
}

const startGuest = createGuests(readPythonRuntime(descriptors.image))
for (;;) send({ kind: 'reports', reports: runJobs(receive<Job[]>(), askFor, startGuest) })
