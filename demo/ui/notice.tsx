import { useSyncExternalStore } from 'react'

let notice: { message: string; tone: 'good' | 'bad' } | undefined
const changes = new EventTarget()

/** A line at the top of the page, which screen readers read out. With no message, it clears that line. */
export function notify(message?: string, tone: 'good' | 'bad' = 'good'): void {
  notice = message ? { message, tone } : undefined
  changes.dispatchEvent(new Event('change'))
}

function subscribe(onChange: () => void) {
  changes.addEventListener('change', onChange)
  return () => changes.removeEventListener('change', onChange)
}

const reveal = (element: HTMLElement | null) => element?.scrollIntoView({ block: 'nearest' })

export function Notice() {
  const shown = useSyncExternalStore(subscribe, () => notice)
  return (
    <div id="notice" role="status">
      {shown && (
        <p key={shown.message} ref={reveal} className={`notice ${shown.tone}`}>
          {shown.message}
        </p>
      )}
    </div>
  )
}
