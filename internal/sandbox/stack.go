package sandbox

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The sandbox's one stack, and who a caller at home is.
const (
	StackName = "revoker"
	StackID   = "arn:aws:cloudformation:" + Region + ":" + Account + ":stack/" + StackName + "/00000000-0000-4000-8000-000000000000"
	caller    = "arn:aws:sts::" + Account + ":assumed-role/responder/on-call"
	logGroup  = "revoker-logs"
)

// A Stack is what CloudFormation, SNS and Scheduler know of a deployment.
type Stack struct {
	Parameters map[string]string
	KeysSecret string // its name
	Status     string // CREATE_COMPLETE if it is empty
	// Unconfirmed is set if the topic's one subscriber has not confirmed.
	Unconfirmed bool
	// Unsubscribed is set if SNS has deleted that subscription.
	Unsubscribed bool
	// OneTopic is set for a stack of a release that had no topic for people.
	OneTopic bool
	// Disabled is the schedule that is switched off: "sweep", "verify" or none.
	Disabled string
}

// EditStack changes the stack.
func (s *Sandbox) EditStack(edit func(*Stack)) {
	defer s.lock()()
	edit(&s.stack)
}

// query answers STS, CloudFormation and SNS, which take a form and answer in XML.
func (s *Sandbox) query(r *http.Request, body []byte) (Call, func() Reply) {
	form, _ := url.ParseQuery(string(body)) // what cannot be read is not there
	action := form.Get("Action")
	from := s.signerOf(r)
	call := from.call(action)
	call.Input = Input{TopicARN: form.Get("TopicArn"), RoleARN: form.Get("RoleArn"), RoleSessionName: form.Get("RoleSessionName")}
	if role := roleARN.FindStringSubmatch(call.Input.RoleARN); role != nil {
		call.Account = role[1]
	}
	return call, func() Reply {
		switch {
		case action == "GetCallerIdentity":
			return queryResult(action, element("Arn", from.arn)+element("Account", from.account))
		case action == "AssumeRole":
			return s.assumeRole(from, call, form.Get("DurationSeconds"))
		case action == "DescribeStacks" && slices.Contains([]string{StackName, StackID}, form.Get("StackName")):
			return queryResult(action, "<Stacks><member>"+s.describeStack("http://"+r.Host)+"</member></Stacks>")
		case action == "ListSubscriptionsByTopic":
			return s.listSubscriptions(form.Get("TopicArn"))
		case action == "Publish":
			return s.publish(form)
		}
		return QueryError("ValidationError", "It does not exist.")
	}
}

func queryResult(action, result string) Reply {
	response := fmt.Sprintf("<%[1]sResponse><%[1]sResult>%s</%[1]sResult></%[1]sResponse>", action, result)
	return Reply{http.StatusOK, xmlHeader, response}
}

var xmlHeader = map[string]string{"Content-Type": "text/xml"}

func element(name, text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder does not fail
	return "<" + name + ">" + escaped.String() + "</" + name + ">"
}

// describeStack points every address at base, which is where the caller has found the sandbox.
func (s *Sandbox) describeStack(base string) string {
	parameters := map[string]string{
		"EventBus": "default", "SlackUrl": base + "/api/", "GitHubUrl": base, "GitLabUrl": base, "HuggingFaceUrl": base,
	}
	maps.Copy(parameters, s.stack.Parameters)
	outputs := map[string]string{
		"Url":                 base,
		"QueueUrl":            QueueURL(base, QueueName),
		"DeadLetterQueueUrl":  QueueURL(base, DeadLetterName),
		"DeadLetterQueueArn":  queueARN + DeadLetterName,
		"RotationFunctionArn": RotationFunction,
		"LogGroup":            logGroup,
		"TopicArn":            Topic,
		"ScheduleGroupName":   StackName,
		"SweepScheduleName":   "sweep",
		"VerifyScheduleName":  "verify",
	}
	if !s.stack.OneTopic {
		outputs["NoticeTopicArn"] = NoticeTopic
	}
	if s.organization != nil {
		outputs["ProtectionTable"] = Table
	}
	if keys := s.byName[s.stack.KeysSecret]; keys != nil {
		outputs["KeysSecretArn"] = keys.ARN
	}
	return element("StackName", StackName) + element("StackStatus", cmp.Or(s.stack.Status, "CREATE_COMPLETE")) +
		members("Parameter", parameters) + members("Output", outputs)
}

func members(part string, pairs map[string]string) string {
	var list []string
	for _, key := range slices.Sorted(maps.Keys(pairs)) {
		list = append(list, "<member>"+element(part+"Key", key)+element(part+"Value", pairs[key])+"</member>")
	}
	return "<" + part + "s>" + strings.Join(list, "") + "</" + part + "s>"
}

func (s *Sandbox) getSchedule(r *http.Request, _ []byte) (Call, func() Reply) {
	return Call{Name: "GetSchedule"}, func() Reply {
		name := path.Base(r.URL.Path)
		inGroup := r.URL.Query().Get("groupName") == StackName
		exists := inGroup && (name == "sweep" || name == "verify")
		switch {
		case r.Method != http.MethodGet || !exists:
			return AWSError("ResourceNotFoundException", "There is no such schedule.")
		case name == s.stack.Disabled:
			return ok(object{"Name": name, "State": "DISABLED"})
		default:
			return ok(object{"Name": name, "State": "ENABLED"})
		}
	}
}

const logPage = 100

// A LogEvent is one line of the stack's log.
type LogEvent struct {
	Timestamp int64  `json:"timestamp"` // in milliseconds
	Message   string `json:"message"`
}

// Log adds a line to the stack's log, as Lambda does with a function's output.
func (s *Sandbox) Log(line string) {
	defer s.lock()()
	s.log = append(s.log, LogEvent{time.Now().UnixMilli(), line})
}

func (s *Sandbox) onLog(name string, in Input) Reply {
	switch {
	case in.LogGroupName != logGroup, name == "PutLogEvents" && !slices.Contains(s.streams, in.LogStreamName):
		return AWSError("ResourceNotFoundException", "There is no such log group or stream.")
	case name == "CreateLogStream":
		s.streams = append(s.streams, in.LogStreamName)
		return ok(object{})
	case name == "PutLogEvents":
		s.log = append(s.log, in.LogEvents...)
		return ok(object{})
	}
	// A page is of what has been searched, so it may be empty with more to come. The pattern is one quoted term.
	start, _ := strconv.Atoi(in.NextToken)
	end := min(start+logPage, len(s.log))
	term := strings.Trim(in.FilterPattern, `"`)
	page := slices.Clone(s.log[min(start, end):end])
	page = slices.DeleteFunc(page, func(event LogEvent) bool {
		return event.Timestamp < in.StartTime || !strings.Contains(event.Message, term)
	})
	reply := object{"events": page}
	if end < len(s.log) {
		reply["nextToken"] = strconv.Itoa(end)
	}
	return ok(reply)
}
