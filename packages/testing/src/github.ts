import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { type Route, startSite } from './site.js'

/** By path. Null deletes a file. */
export type Files = Record<string, string | Uint8Array | null>

export type GitHubRepository = {
  /** Where its one bounty is described. */
  issueUrl: string
  baseCommit: string
  isPrivate: boolean
  openPull(pull: { title?: string; body: string | null; files: Files }): GitHubPull
  /** Makes an earlier name lead here, as GitHub does after a rename. */
  redirectFrom(name: string): void
}

export type GitHubPull = {
  url: string
  /** The path of its API. */
  path: string
  body: string | null
  headCommit: string
  push(files: Files): void
}

export type GitHubStandIn = {
  /** The API's base URL. */
  url: string
  /** By path, and read at each request: a test can delete or wrap one. */
  routes: Record<string, Route>
  /** The path and query of each request to the API. */
  hits: string[]
  /** The `authorization` header of each request to the host that serves archives. */
  archiveCredentials: (string | undefined)[]
  addRepository(
    name: string,
    content: { issue: { title: string; body: string }; files: Files },
  ): GitHubRepository
  close(): Promise<void>
}

type Hosts = Pick<GitHubStandIn, 'url' | 'routes'> & { serveArchive(make: () => Buffer): string }

/** GitHub's REST API on loopback, over real git repositories. With a token, it refuses any other. */
export async function startGitHub({ token }: { token?: string } = {}): Promise<GitHubStandIn> {
  const root = mkdtempSync(join(tmpdir(), 'assize-github-'))
  const routes: Record<string, Route> = {}
  const refuse: Route = (_request, response) => send(response, { message: 'Bad credentials' }, 401)
  const missing: Route = (_request, response) => send(response, { message: 'Not Found' }, 404)
  const dispatch =
    (path: string): Route =>
    (request, response) => {
      const isAllowed = !token || request.headers.authorization === `token ${token}`
      const route = isAllowed ? (routes[path.toLowerCase()] ?? missing) : refuse
      return typeof route === 'string' ? response.end(route) : route(request, response)
    }
  const api = await startSite(new Proxy({}, { get: (_target, path) => dispatch(String(path)) }))

  const archives: Record<string, Route> = {}
  const archiveCredentials: GitHubStandIn['archiveCredentials'] = []
  const codeload = await startSite(archives)
  function serveArchive(make: () => Buffer): string {
    const path = `/${crypto.randomUUID()}`
    archives[path] = (request, response) => {
      archiveCredentials.push(request.headers.authorization)
      response.writeHead(200, { 'content-type': 'application/x-gzip' }).end(make())
    }
    return codeload.url + path
  }

  return {
    url: api.url,
    routes,
    hits: api.hits,
    archiveCredentials,
    addRepository: (name, content) =>
      addRepository({ url: api.url, routes, serveArchive }, openGit(join(root, name)), {
        name,
        ...content,
      }),
    async close() {
      await Promise.all([api.close(), codeload.close()])
      rmSync(root, { recursive: true, force: true })
    },
  }
}

function addRepository(
  { url, routes, serveArchive }: Hosts,
  git: Git,
  { name, issue, files }: { name: string; issue: object; files: Files },
): GitHubRepository {
  const root = `/repos/${name.toLowerCase()}`
  const serveJson = (path: string, body: () => unknown): void => {
    routes[path] = (_request, response) => send(response, body())
  }

  function commit(parent: string | null, changes: Files): string {
    const sha = git.commit(parent, changes)
    routes[`${root}/tarball/${sha}`] = (_request, response) => {
      const location = serveArchive(() =>
        git.run(
          'archive',
          '--format=tar.gz',
          `--prefix=${name.replace('/', '-')}-${sha.slice(0, 7)}/`,
          sha,
        ),
      )
      response.writeHead(302, { location }).end()
    }
    for (const path of Object.keys(changes)) {
      routes[`${root}/contents/${path.toLowerCase()}`] = (request, response) => {
        const asked = new URL(request.url ?? '', url)
        const file = asked.pathname.replace(/^.*?\/contents\//, '')
        const content = git.show(`${asked.searchParams.get('ref')}:${file}`)
        if (!content) return send(response, { message: 'Not Found' }, 404)
        response.writeHead(200, { 'content-type': 'application/vnd.github.raw+json' }).end(content)
      }
    }
    return sha
  }

  let lastNumber = 1
  const baseCommit = commit(null, files)
  const repository: GitHubRepository = {
    issueUrl: `https://github.com/${name}/issues/1`,
    baseCommit,
    isPrivate: false,

    openPull({ title = 'Fix the issue', body, files: changes }) {
      const number = ++lastNumber
      const pull: GitHubPull = {
        url: `https://github.com/${name}/pull/${number}`,
        path: `${root}/pulls/${number}`,
        body,
        headCommit: commit(baseCommit, changes),
        push(more) {
          pull.headCommit = commit(pull.headCommit, more)
        },
      }
      const listFiles = (): object[] =>
        describeFiles(git.run('diff', '--no-renames', baseCommit, pull.headCommit).toString())
      serveJson(pull.path, () => ({
        ...{ number, title, body: pull.body, state: 'open', user: { login: `author-${number}` } },
        ...{ created_at: '2026-01-02T03:04:05Z', changed_files: listFiles().length },
        ...{ head: { sha: pull.headCommit }, base: { sha: baseCommit } },
      }))
      routes[`${pull.path}/files`] = (request, response) =>
        sendPage(url, request, response, listFiles())
      return pull
    },

    redirectFrom(earlier) {
      for (const path of Object.keys(routes).filter((each) => `${each}/`.startsWith(`${root}/`))) {
        routes[path.replace(root, `/repos/${earlier}`)] = (request, response) => {
          const location = url + path + new URL(request.url ?? '', url).search
          response.writeHead(301, { location }).end()
        }
      }
    },
  }
  serveJson(root, () => ({ full_name: name, private: repository.isPrivate }))
  serveJson(`${root}/issues/1`, () => ({
    ...issue,
    number: 1,
    repository_url: `${url}/repos/${name}`,
  }))
  return repository
}

type Git = {
  run(...args: string[]): Buffer
  show(object: string): Buffer | null
  commit(parent: string | null, files: Files): string
}

function openGit(cwd: string): Git {
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' }
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.org']
  const run: Git['run'] = (...args) =>
    execFileSync('git', [...identity, ...args], { cwd, env, stdio: 'pipe', maxBuffer: 2 ** 28 })
  mkdirSync(cwd, { recursive: true })
  run('init')
  return {
    run,
    show(object) {
      try {
        return run('show', object)
      } catch {
        return null
      }
    },
    commit(parent, files) {
      if (parent) run('checkout', '--detach', parent)
      for (const [path, content] of Object.entries(files)) {
        mkdirSync(dirname(join(cwd, path)), { recursive: true })
        if (content === null) rmSync(join(cwd, path))
        else writeFileSync(join(cwd, path), content)
      }
      run('add', '--all', '--force')
      run('commit', '--allow-empty', '--message', 'Change')
      return run('rev-parse', 'HEAD').toString().trim()
    },
  }
}

/** As GitHub lists them: a patch starts at its first hunk, and a binary file has none. */
function describeFiles(diff: string): object[] {
  return diff
    .split(/^diff --git /m)
    .slice(1)
    .map((part) => {
      const start = part.indexOf('\n@@')
      const patch = start < 0 ? undefined : part.slice(start + 1).trimEnd()
      const mode = /^(new|deleted) file mode/m.exec(part)?.[1]
      return {
        filename: / b\/(.*)/.exec(part)?.[1],
        status: mode ? { new: 'added', deleted: 'removed' }[mode] : 'modified',
        changes: patch?.match(/^[+-]/gm)?.length ?? 0,
        patch,
      }
    })
}

function sendPage(
  base: string,
  request: IncomingMessage,
  response: ServerResponse,
  items: object[],
): void {
  const url = new URL(request.url ?? '', base)
  const size = Math.min(100, Number(url.searchParams.get('per_page') ?? 30))
  const page = Number(url.searchParams.get('page') ?? 1)
  url.searchParams.set('page', String(page + 1))
  if (page * size < items.length) response.setHeader('link', `<${url}>; rel="next"`)
  send(response, items.slice((page - 1) * size, page * size))
}

function send(response: ServerResponse, body: unknown, status = 200): void {
  response
    .writeHead(status, { 'content-type': 'application/json; charset=utf-8' })
    .end(JSON.stringify(body))
}
