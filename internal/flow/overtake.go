package flow

import "time"

// MapOvertaking is Map with limit calls at a time. A call that takes longer than slow no longer counts, so that it holds up no other.
func MapOvertaking[T, R any](limit int, slow time.Duration, items []T, do func(T) R) []R {
	turns := make(chan struct{}, limit)
	futures := make([]*Future[R], len(items))
	for i, item := range items {
		turns <- struct{}{}
		futures[i] = Start(func() R {
			overtaken := time.AfterFunc(slow, func() { <-turns })
			defer func() {
				if overtaken.Stop() {
					<-turns
				}
			}()
			return do(item)
		})
	}
	for _, future := range futures {
		<-future.Done() // no call may outlive a panic of another
	}
	results := make([]R, len(items))
	for i, future := range futures {
		results[i] = future.Wait()
	}
	return results
}
