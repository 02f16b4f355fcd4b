package sandbox

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"
)

// Input has the fields of every AWS call that the sandbox knows.
type Input struct {
	Name, SecretID, VersionID, VersionStage, ClientRequestToken string
	MoveToVersionID, RemoveFromVersionID, RotationLambdaARN     string
	RotationToken, NextToken, Description                       string
	SecretString                                                *string
	SecretBinary                                                []byte
	VersionStages, TagKeys                                      []string
	Tags                                                        []Tag
	Filters                                                     []Filter
	MaxResults, RecoveryWindowInDays                            int
	IncludePlannedDeletion, IncludeDeprecated                   bool
	ForceDeleteWithoutRecovery                                  bool
	RotateImmediately                                           *bool
	RotationRules                                               *struct{ ScheduleExpression string }
	AddReplicaRegions                                           []struct{ Region string }

	QueueURL, QueueName, MessageBody, ReceiptHandle      string
	DelaySeconds, VisibilityTimeout, MaxNumberOfMessages int
	Entries                                              []Entry

	TopicARN string

	RoleARN, RoleSessionName, AccountID string

	TableName, KeyConditionExpression, ConditionExpression  string
	Item, Key, ExclusiveStartKey, ExpressionAttributeValues Item
	ExpressionAttributeNames                                map[string]string
	Limit                                                   int
	ConsistentRead                                          bool

	LogGroupName, LogStreamName, FilterPattern string
	LogEvents                                  []LogEvent
	StartTime                                  int64
}

// A Tag is a key with its value.
type Tag struct{ Key, Value string }

// A Filter is one of ListSecrets.
type Filter struct {
	Key    string
	Values []string
}

// An Entry is one of a batch, for SQS or EventBridge.
type Entry struct {
	ID, MessageBody                          string
	DelaySeconds                             int
	Source, DetailType, Detail, EventBusName string
}

// An Event is one that was published.
type Event struct{ Source, DetailType, Detail string }

// quotas are Secrets Manager's calls a second. Calls with the same bucket share one.
var quotas = map[string]struct {
	bucket    string
	perSecond int
}{
	"GetSecretValue": {"get", 10000}, "ListSecrets": {"list", 100}, "DeleteSecret": {"delete", 50},
	"TagResource": {"tag", 50}, "UntagResource": {"tag", 50}, "PutSecretValue": {"put", 50}, "UpdateSecretVersionStage": {"put", 50},
}

func (s *Sandbox) aws(r *http.Request, body []byte) (Call, func() Reply) {
	_, name, _ := strings.Cut(r.Header.Get("X-Amz-Target"), ".")
	from := s.signerOf(r)
	call := from.call(name)
	err := json.Unmarshal(body, &call.Input)
	return call, func() Reply {
		quota, hasQuota := quotas[name]
		if hasQuota && s.overLimit(call.Account+call.Region+quota.bucket, quota.perSecond, time.Second) > 0 {
			return AWSError("ThrottlingException", "Rate exceeded")
		}
		if err != nil {
			return AWSError("SerializationException", "The request is malformed.")
		}
		if refusal, isRefused := s.refusal(from, name); isRefused {
			return refusal
		}
		return s.operate(s.place(call.Account, call.Region), name, call.Input)
	}
}

func (s *Sandbox) operate(p *Place, name string, in Input) Reply {
	switch {
	case name == "ListAccounts" && p.account == Account: // Organizations has one endpoint for all regions
		return s.listAccounts(in)
	case name == "DescribeAccount" && p.account == Account:
		return s.describeAccount(in.AccountID)
	case p != s.Place: // the stack is at home
		return p.onSecrets(name, in)
	}
	switch name {
	case "Query", "PutItem", "DeleteItem":
		return s.onTable(name, in)
	case "PutEvents":
		return s.putEvents(in)
	case "CreateLogStream", "PutLogEvents", "FilterLogEvents":
		return s.onLog(name, in)
	}
	if operation, known := queueOperations[name]; known {
		return s.onQueue(in, operation)
	}
	return p.onSecrets(name, in)
}

func (s *Sandbox) putEvents(in Input) Reply {
	size := 0
	for _, entry := range in.Entries {
		size += len(entry.Detail)
	}
	if len(in.Entries) > 10 || size > 256<<10 {
		return AWSError("ValidationException", "A call takes 10 entries and 256 KB.")
	}
	entries := []object{}
	for _, entry := range in.Entries {
		s.events = append(s.events, Event{entry.Source, entry.DetailType, entry.Detail})
		id := s.id()
		s.queueNotice(id, entry)
		entries = append(entries, object{"EventId": id})
	}
	return ok(object{"FailedEntryCount": 0, "Entries": entries})
}

// Events returns what has been published.
func (s *Sandbox) Events() []Event {
	defer s.lock()()
	return slices.Clone(s.events)
}

// epoch is how AWS sends a time: seconds, to the millisecond. The zero time is left out.
func epoch(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return float64(t.UnixMilli()) / 1000
}
