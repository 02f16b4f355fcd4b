package sandbox

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"sync"
	"time"
	"unicode/utf8"

	"revoker/internal/flow"
)

// The stack's topics.
const (
	Topic       = "arn:aws:sns:" + Region + ":" + Account + ":results"
	NoticeTopic = "arn:aws:sns:" + Region + ":" + Account + ":notices"
)

// mailsASecond is the most that SNS sends to an address before it suspends the subscription.
const mailsASecond = 10

var legalSubject = regexp.MustCompile(`^([!-~][ -~]{0,98})?$`)

// A Notice is a mail, or a message in chat.
type Notice struct {
	Title, Text string
	At          time.Time
}

// An Inbox is what the two subscribers of the topic for people have got.
type Inbox struct {
	Mail, Chat []Notice
	Suspended  bool // the mail subscription, which then gets nothing more
}

// Inbox returns what people have been told.
func (s *Sandbox) Inbox() Inbox {
	defer s.lock()()
	return Inbox{Mail: slices.Clone(s.inbox.Mail), Chat: slices.Clone(s.inbox.Chat), Suspended: s.inbox.Suspended}
}

func (s *Sandbox) publish(form url.Values) Reply {
	message, subject := form.Get("Message"), form.Get("Subject")
	texts := map[string]string{"default": message}
	if form.Get("MessageStructure") == "json" {
		clear(texts)
		if json.Unmarshal([]byte(message), &texts) != nil {
			return QueryError("InvalidParameter", "The message is no JSON object of strings.")
		}
	}
	switch {
	case form.Get("TopicArn") != NoticeTopic:
		return QueryError("NotFound", "The sandbox takes messages only for the topic for people.")
	case texts["default"] == "" || len(message) > 256<<10:
		return QueryError("InvalidParameter", "A message has a default text, and at most 256 KB.")
	case !legalSubject.MatchString(subject):
		return QueryError("InvalidParameter", "A subject is one line of under 100 ASCII characters.")
	}
	s.sendMail(Notice{Title: subject, Text: cmp.Or(texts["email"], texts["default"]), At: time.Now()})
	s.sendChat(cmp.Or(texts["https"], texts["default"]))
	return queryResult("Publish", element("MessageId", s.id()))
}

func (s *Sandbox) sendMail(mail Notice) {
	tenthLast := len(s.inbox.Mail) - mailsASecond
	if tenthLast >= 0 && mail.At.Sub(s.inbox.Mail[tenthLast].At) < time.Second {
		s.inbox.Suspended = true
	}
	if !s.inbox.Suspended {
		s.inbox.Mail = append(s.inbox.Mail, mail)
	}
}

// sendChat drops what is not in the custom form, and tells nobody, as AWS does.
func (s *Sandbox) sendChat(text string) {
	var custom struct {
		Version, Source string
		Content         struct{ Title, Description string }
	}
	err := json.Unmarshal([]byte(text), &custom)
	content := custom.Content
	isCustom := err == nil && custom.Version == "1.0" && custom.Source == "custom" && content.Description != ""
	fits := utf8.RuneCountInString(content.Title) <= 250 && utf8.RuneCountInString(content.Title+content.Description) < 3000
	if isCustom && fits {
		s.inbox.Chat = append(s.inbox.Chat, Notice{Title: content.Title, Text: content.Description, At: time.Now()})
	}
}

// listSubscriptions gives ops@example.com as the one subscriber of the topic that has it.
func (s *Sandbox) listSubscriptions(topic string) Reply {
	subscribed := NoticeTopic
	if s.stack.OneTopic {
		subscribed = Topic
	}
	arn := topic + ":1"
	if s.stack.Unconfirmed {
		arn = "PendingConfirmation"
	}
	member := element("SubscriptionArn", arn) + element("Protocol", "email") + element("Endpoint", "ops@example.com")
	if topic != subscribed || s.stack.Unsubscribed {
		return queryResult("ListSubscriptionsByTopic", "<Subscriptions/>")
	}
	return queryResult("ListSubscriptionsByTopic", "<Subscriptions><member>"+member+"</member></Subscriptions>")
}

// QueryError is how STS, CloudFormation and SNS send an error code.
func QueryError(code, message string) Reply {
	body := "<ErrorResponse><Error>" + element("Code", code) + element("Message", message) + "</Error></ErrorResponse>"
	return Reply{http.StatusBadRequest, xmlHeader, body}
}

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
