import { MutationCache, QueryClient, useInfiniteQuery, useMutation } from '@tanstack/react-query'
import { useId } from 'react'
import { ApiError, type Page } from 'supabase-auth-sync/client'

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      retry: (failures, error) => failures < 2 && (!(error instanceof ApiError) || error.retryable),
    },
  },
  // Any change refetches what is on the screen, and stays pending until that has arrived.
  mutationCache: new MutationCache({ onSuccess: (): Promise<void> => queryClient.invalidateQueries() }),
})

/** The body of a call of the typed client. */
export const json = async <T>(call: Promise<{ json(): Promise<T> }>): Promise<T> => (await call).json()

export function messageOf(error: Error): string {
  if (error instanceof ApiError && error.errors.length > 0)
    return error.errors.map(({ message }) => message).join(' ')
  return error instanceof TypeError
    ? 'The server cannot be reached. Is `npm run dev` still running?'
    : error.message
}

/** A mutation that ignores a second click while it is pending. */
export function useChange<Input = void>(run: (input: Input) => unknown, onError?: (error: Error) => void) {
  const mutationKey = [useId()]
  const { mutate, isPending, error } = useMutation({
    mutationKey,
    mutationFn: async (input: Input) => run(input),
    onError,
  })
  return {
    start: (input: Input) => queryClient.isMutating({ mutationKey }) || mutate(input),
    isPending,
    error,
  }
}

/** One of the API's lists, a page at a time. */
export function useList<Item>(
  queryKey: unknown[],
  load: (query: { cursor?: string }) => Promise<{ json(): Promise<Page<Item>> }>,
  refetchInterval?: number,
) {
  return useInfiniteQuery({
    queryKey,
    queryFn: ({ pageParam }) => json(load({ cursor: pageParam || undefined })),
    initialPageParam: '',
    getNextPageParam: ({ nextCursor }) => nextCursor,
    select: ({ pages }) => pages.flatMap(({ items }) => items),
    refetchInterval,
  })
}
