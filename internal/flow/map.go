package flow

import "cmp"

// Map calls do for every item, a few at a time, and returns the results in the items' order.
func Map[T, R any](items []T, do func(T) R) []R {
	results := make([]R, len(items))
	indexes := make([]int, len(items))
	for i := range indexes {
		indexes[i] = i
	}
	Each(indexes, func(i int) { results[i] = do(items[i]) })
	return results
}

// TryMap is Map for calls that can fail. It makes them all, and returns the error of the first item that has one.
func TryMap[T, R any](items []T, do func(T) (R, error)) ([]R, error) {
	type outcome struct {
		result R
		err    error
	}
	outcomes := Map(items, func(item T) outcome {
		result, err := do(item)
		return outcome{result, err}
	})
	results := make([]R, len(items))
	var first error
	for i, o := range outcomes {
		results[i] = o.result
		first = cmp.Or(first, o.err)
	}
	return results, first
}

// A Future is the result of a call that runs beside its caller.
type Future[T any] struct {
	done   chan struct{}
	value  T
	caught error
}

// Start begins a call, and returns at once. The caller must Wait for it.
func Start[T any](call func() T) *Future[T] {
	f := &Future[T]{done: make(chan struct{})}
	go func() {
		defer close(f.done)
		f.caught = Catch(func() { f.value = call() })
	}()
	return f
}

// Done is closed when the call has returned.
func (f *Future[T]) Done() <-chan struct{} { return f.done }

// Wait returns the call's result. If the call panicked, so does Wait.
func (f *Future[T]) Wait() T {
	<-f.done
	Repanic(f.caught)
	return f.value
}
