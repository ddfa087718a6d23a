export { queueSchema, type WakeupJob } from './backend.js'
export { type ConnectWakeupSenderParameters, connectWakeupSender } from './serverless.js'
