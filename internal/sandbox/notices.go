package sandbox

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"revoker/internal/flow"
)

// The queue of results for people, and its trigger, which are set up as the template's are.
const (
	NoticeQueueName   = "notices"
	NoticeBatchSize   = 10000
	NoticeConcurrency = 2
	NoticeWindow      = 40 * time.Second
	NoticeVisibility  = 160 * time.Second
)

// The template's NoticeRule takes the events of these types, unless they have one of these outcomes.
var (
	NoticeTypes   = []string{"Revocation Result", "Verify Result", "Rotation Result", "Secret Change"}
	QuietOutcomes = []string{"rotated", "rotation_started", "done"}
)

// queueNotice does what NoticeRule does.
func (s *Sandbox) queueNotice(id string, entry Entry) {
	var detail struct{ Outcome string }
	_ = json.Unmarshal([]byte(entry.Detail), &detail) // what is not JSON has no outcome
	isTaken := slices.Contains(NoticeTypes, entry.DetailType) && detail.Outcome != "" && !slices.Contains(QuietOutcomes, detail.Outcome)
	if entry.Source != "revoker" || !isTaken {
		return
	}
	event, _ := json.Marshal(object{
		"version": "0", "id": id, "source": entry.Source, "detail-type": entry.DetailType, "account": Account, "region": Region,
		"time": time.Now().UTC().Format(time.RFC3339), "detail": json.RawMessage(entry.Detail),
	})
	s.queues[NoticeQueueName] = append(s.queues[NoticeQueueName], &Message{ID: id, Body: string(event), Sent: time.Now()})
}

// DeliverNotices is NoticeFunction's trigger, for as long as period. At the end of each window, its pollers share what is visible.
func (s *Sandbox) DeliverNotices(ctx context.Context, function Function, period time.Duration) {
	for end := time.Now().Add(period); time.Until(end) >= NoticeWindow && flow.Sleep(ctx, NoticeWindow); {
		unlock := s.lock()
		visible := s.receive(NoticeQueueName, NoticeConcurrency*NoticeBatchSize, NoticeVisibility)
		unlock()
		share := max(1, (len(visible)+NoticeConcurrency-1)/NoticeConcurrency)
		var pollers sync.WaitGroup
		for batch := range slices.Chunk(visible, share) {
			pollers.Go(func() { s.deliverWhole(ctx, function, batch) })
		}
		pollers.Wait()
	}
}

// deliverWhole deletes all of a batch, or after an error none of it.
func (s *Sandbox) deliverWhole(ctx context.Context, function Function, batch []Message) {
	if _, err := function(ctx, queueEvent(NoticeQueueName, batch)); err != nil {
		return
	}
	defer s.lock()()
	for _, m := range batch {
		s.remove(NoticeQueueName, m.handle())
	}
}
