package sandbox

import (
	"cmp"
	"context"
	"crypto/md5"
	"fmt"
	"net/http"
	"path"
	"slices"
	"time"
)

// The two queues, which are set up as the template's are.
const (
	QueueName      = "retries"
	DeadLetterName = "dead-letters"
	MaxReceives    = 80
	Visibility     = 15 * time.Minute

	queueARN = "arn:aws:sqs:" + Region + ":" + Account + ":"
)

// A Message is one that is in a queue.
type Message struct {
	ID, Body      string
	Receives      int
	Sent, Visible time.Time
}

// handle changes with every receive, as a receipt handle does.
func (m *Message) handle() string { return fmt.Sprint(m.ID, "/", m.Receives) }

func (m *Message) attributes() map[string]string {
	return map[string]string{"ApproximateReceiveCount": fmt.Sprint(m.Receives), "SentTimestamp": fmt.Sprint(m.Sent.UnixMilli())}
}

// QueueURL returns the URL of a queue of the sandbox at base.
func QueueURL(base, name string) string { return base + "/" + Account + "/" + name }

// Messages returns what is in a queue, visible or not.
func (s *Sandbox) Messages(queue string) []Message {
	defer s.lock()()
	var all []Message
	for _, m := range s.queues[queue] {
		all = append(all, *m)
	}
	return all
}

// Enqueue puts a message in, as another producer would.
func (s *Sandbox) Enqueue(queue, body string) {
	defer s.lock()()
	s.enqueue(queue, body, 0)
}

// Hurry makes every message in the queue visible now.
func (s *Sandbox) Hurry() {
	defer s.lock()()
	for _, m := range s.queues[QueueName] {
		m.Visible = time.Time{}
	}
}

type queueOperation func(s *Sandbox, queue string, in Input) Reply

var queueOperations = map[string]queueOperation{
	"SendMessage":             (*Sandbox).sendMessage,
	"SendMessageBatch":        (*Sandbox).sendBatch,
	"ReceiveMessage":          (*Sandbox).receiveMessages,
	"ChangeMessageVisibility": (*Sandbox).changeVisibility,
	"DeleteMessage": func(s *Sandbox, queue string, in Input) Reply {
		s.remove(queue, in.ReceiptHandle)
		return ok(object{})
	},
	"GetQueueUrl": func(_ *Sandbox, queue string, _ Input) Reply {
		return ok(object{"QueueUrl": QueueURL("http://127.0.0.1", queue)})
	},
	"GetQueueAttributes": (*Sandbox).queueAttributes,
}

// EmptyPoll is a fault for ReceiveMessage: SQS answers with no messages, though the queue has some.
func EmptyPoll(context.Context, Call, func() Reply) Reply { return ok(object{}) }

func (s *Sandbox) queueAttributes(queue string, _ Input) Reply {
	visible, inFlight, delayed := 0, 0, 0
	for _, m := range s.queues[queue] {
		switch {
		case !m.Visible.After(time.Now()):
			visible++
		case m.Receives > 0:
			inFlight++
		default:
			delayed++
		}
	}
	attributes := object{
		"QueueArn":                              queueARN + queue,
		"ApproximateNumberOfMessages":           fmt.Sprint(visible),
		"ApproximateNumberOfMessagesNotVisible": fmt.Sprint(inFlight),
		"ApproximateNumberOfMessagesDelayed":    fmt.Sprint(delayed),
	}
	if queue == QueueName {
		const policy = `{"deadLetterTargetArn":%q,"maxReceiveCount":%d}`
		attributes["RedrivePolicy"] = fmt.Sprintf(policy, queueARN+DeadLetterName, MaxReceives)
	}
	return ok(object{"Attributes": attributes})
}

func (s *Sandbox) onQueue(in Input, operation queueOperation) Reply {
	queue := cmp.Or(in.QueueName, path.Base(in.QueueURL))
	if _, exists := s.queues[queue]; !exists {
		return AWSError("QueueDoesNotExist", "There is no such queue.")
	}
	return operation(s, queue, in)
}

func (s *Sandbox) enqueue(queue, body string, delay int) object {
	m := &Message{ID: s.id(), Body: body, Sent: time.Now(), Visible: time.Now().Add(time.Duration(delay) * time.Second)}
	s.queues[queue] = append(s.queues[queue], m)
	return object{"MessageId": m.ID, "MD5OfMessageBody": checksum(body)}
}

func checksum(body string) string { return fmt.Sprintf("%x", md5.Sum([]byte(body))) }

func (s *Sandbox) sendMessage(queue string, in Input) Reply {
	if in.DelaySeconds < 0 || in.DelaySeconds > 900 || len(in.MessageBody) > 256<<10 {
		return AWSError("InvalidParameterValue", "A delay is at most 900 seconds, and a message 256 KiB.")
	}
	return ok(s.enqueue(queue, in.MessageBody, in.DelaySeconds))
}

func (s *Sandbox) sendBatch(queue string, in Input) Reply {
	if len(in.Entries) == 0 || len(in.Entries) > 10 {
		return AWSError("TooManyEntriesInBatchRequest", "A batch has 1 to 10 entries.")
	}
	successful, failed := []object{}, []object{}
	for _, entry := range in.Entries {
		reply := s.sendMessage(queue, Input{MessageBody: entry.MessageBody, DelaySeconds: entry.DelaySeconds})
		if reply.Status == http.StatusOK {
			sent, _ := reply.Body.(object)
			sent["Id"] = entry.ID
			successful = append(successful, sent)
		} else {
			failed = append(failed, object{"Id": entry.ID, "Code": "InvalidParameterValue", "SenderFault": true})
		}
	}
	return ok(object{"Successful": successful, "Failed": failed})
}

func (s *Sandbox) receiveMessages(queue string, in Input) Reply {
	messages := []object{}
	hide := cmp.Or(time.Duration(in.VisibilityTimeout)*time.Second, Visibility)
	for _, m := range s.receive(queue, cmp.Or(in.MaxNumberOfMessages, 1), hide) {
		messages = append(messages, object{
			"MessageId": m.ID, "ReceiptHandle": m.handle(), "Body": m.Body, "MD5OfBody": checksum(m.Body), "Attributes": m.attributes(),
		})
	}
	return ok(object{"Messages": messages})
}

// receive hides up to n visible messages, and returns them. Those that have had their tries go to the dead-letter queue.
func (s *Sandbox) receive(queue string, n int, hide time.Duration) []Message {
	var (
		batch []Message
		kept  []*Message
	)
	now := time.Now()
	for _, m := range s.queues[queue] {
		isTaken := len(batch) != n && !m.Visible.After(now)
		if isTaken && queue == QueueName && m.Receives >= MaxReceives {
			s.queues[DeadLetterName] = append(s.queues[DeadLetterName], m)
			continue
		}
		if isTaken {
			m.Receives++
			m.Visible = now.Add(hide)
			batch = append(batch, *m)
		}
		kept = append(kept, m)
	}
	s.queues[queue] = kept
	return batch
}

func (s *Sandbox) at(queue, handle string) int {
	id := path.Dir(handle) // comparing it first saves making every message's handle
	return slices.IndexFunc(s.queues[queue], func(m *Message) bool { return m.ID == id && m.handle() == handle })
}

func (s *Sandbox) changeVisibility(queue string, in Input) Reply {
	i := s.at(queue, in.ReceiptHandle)
	switch {
	case i < 0:
		return AWSError("ReceiptHandleIsInvalid", "The message is not in flight under this handle.")
	case in.VisibilityTimeout < 0 || in.VisibilityTimeout > 12*60*60:
		return AWSError("InvalidParameterValue", "A visibility time-out is at most 12 hours.")
	}
	s.queues[queue][i].Visible = time.Now().Add(time.Duration(in.VisibilityTimeout) * time.Second)
	return ok(object{})
}

func (s *Sandbox) remove(queue, handle string) {
	if i := s.at(queue, handle); i >= 0 {
		s.queues[queue] = slices.Delete(s.queues[queue], i, i+1)
	}
}
