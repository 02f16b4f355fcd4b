package queue

import (
	"cmp"
	"strconv"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"revoker/internal/job"
)

// overdueAfter is when a request that is still unfinished must ring an alarm.
const overdueAfter = time.Hour

// checkAge stands in for SQS's own metric of age, which leaves out a message once it has been received three times.
func (d *delivery) checkAge(wait time.Duration) {
	sent := sentAt(d.record.Attributes)
	since := cmp.Or(d.message.Arrived, sent)
	if !sent.IsZero() && sent.Before(since) {
		since = sent
	}
	_, isVerify := d.message.Job.(job.Verify)
	if isVerify && !d.message.NotBefore.IsZero() { // no token lives longer for its waiting
		since = d.message.NotBefore
	}
	if !since.IsZero() && time.Since(since)+wait > overdueAfter {
		d.Overdue(d.origin())
	}
}

// origin returns who the message is from. One that cannot be read has only SQS's id.
func (d *delivery) origin() job.Origin {
	from := d.message.Origin
	from.ID = cmp.Or(from.ID, d.record.MessageId)
	return from
}

// sentAt returns when SQS took a message, or the zero time if it does not say.
func sentAt(attributes map[string]string) time.Time {
	milliseconds, err := strconv.ParseInt(attributes["SentTimestamp"], 10, 64)
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(milliseconds)
}

func receiveCount(record events.SQSMessage) int {
	count, _ := strconv.Atoi(record.Attributes["ApproximateReceiveCount"]) // zero if SQS does not say
	return count
}
