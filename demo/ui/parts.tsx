import type { UseInfiniteQueryResult } from '@tanstack/react-query'
import type { ComponentProps, ReactNode } from 'react'
import { ApiError } from 'supabase-auth-sync/client'
import { notify } from './notice.tsx'
import { messageOf, useChange } from './queries.ts'

interface Titled {
  title: string
  children: ReactNode
}

function showError(error: Error): void {
  // `onSignedOut` has reported a 401 already.
  if (!(error instanceof ApiError && error.status === 401)) notify(messageOf(error), 'bad')
}

/** A button that makes a change. It is not `disabled` meanwhile, which would drop the keyboard's focus. */
export function Action({
  run,
  className = 'small',
  children,
}: {
  run(): unknown
  className?: string
  children: string
}) {
  const { start, isPending } = useChange(run, showError)
  return (
    <button
      type="button"
      className={className}
      aria-disabled={isPending || undefined}
      onClick={() => start()}
    >
      {children}
    </button>
  )
}

interface FormProps extends Titled {
  /** It gets the text fields, and under `action` the label of the button that was pressed. */
  run(values: Record<string, string>, form: HTMLFormElement): unknown
}

export function Form({ title, run, children }: FormProps) {
  const { start, isPending, error } = useChange(
    ({ form, button }: { form: HTMLFormElement; button: HTMLElement | null }) => {
      const entries = [...new FormData(form, button)].map(([name, value]) => [name, String(value)])
      return run(Object.fromEntries(entries), form)
    },
  )
  return (
    <form
      aria-label={title}
      aria-busy={isPending || undefined}
      onSubmit={(event) => {
        event.preventDefault()
        start({ form: event.currentTarget, button: (event.nativeEvent as SubmitEvent).submitter })
      }}
    >
      {children}
      <Failure error={error} />
    </form>
  )
}

export const Failure = ({ error }: { error: Error | null }) =>
  error && (
    <p className="problem" role="alert">
      {messageOf(error)}
    </p>
  )

export const Input = ({ label, ...props }: { label: string } & ComponentProps<'input'>) => (
  <label>
    <span>{label}</span>
    <input {...props} />
  </label>
)

export const Submit = ({ children, className = 'primary' }: { children: string; className?: string }) => (
  <button type="submit" name="action" value={children} className={className}>
    {children}
  </button>
)

export const Badge = ({ tone = '', children }: { tone?: string; children: string }) => (
  <span className={`badge ${tone}`}>{children}</span>
)

export const Section = ({ title, children }: Titled) => (
  <section>
    <h2>{title}</h2>
    {children}
  </section>
)

export const Folded = ({ title, children, ...props }: Titled & ComponentProps<'details'>) => (
  <details {...props}>
    <summary>{title}</summary>
    <div className="stack">{children}</div>
  </details>
)

export function Avatar({ name, url }: { name: string | null; url?: string | null }) {
  if (url) return <img className="avatar" src={url} alt="" />
  const initials = name?.split(/\s+/, 2).map(([first]) => first)
  return (
    <span className="avatar" aria-hidden>
      {initials?.join('') || '?'}
    </span>
  )
}

/** One line of a list: a title over a detail, with something on either side. */
export const Line = ({
  start,
  title,
  detail,
  children,
}: {
  start?: ReactNode
  title: string
  detail?: ReactNode
  children?: ReactNode
}) => (
  <li className="line">
    {start}
    <div className="grow">
      <strong>{title}</strong>
      <small>{detail}</small>
    </div>
    <div className="row">{children}</div>
  </li>
)

interface ListProps<Item> {
  of: UseInfiniteQueryResult<Item[]>
  whenEmpty: string
  children(item: Item): ReactNode
}

export function List<Item>({
  of: { data, error, isPending, hasNextPage, fetchNextPage },
  whenEmpty,
  children,
}: ListProps<Item>) {
  return (
    <div className="stack">
      {isPending && <p className="empty">Loading…</p>}
      {data?.length === 0 && whenEmpty && <p className="empty">{whenEmpty}</p>}
      {!!data?.length && <ul>{data.map((item) => children(item))}</ul>}
      {hasNextPage && (
        <button type="button" className="small" onClick={() => fetchNextPage()}>
          Show more
        </button>
      )}
      <Failure error={error} />
    </div>
  )
}
