package flow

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
