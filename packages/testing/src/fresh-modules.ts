// Runs before each test file that shares its process. Only the libraries stay loaded.
import { vi } from 'vitest'

vi.unstubAllEnvs()
vi.unstubAllGlobals()
vi.resetModules()
