//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/scheduler"
	schedulertypes "github.com/aws/aws-sdk-go-v2/service/scheduler/types"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	sqstypes "github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// The parameters are not the defaults, so a setting that does not come from the stack fails the test.
func TestTheStackInMoto(t *testing.T) {
	d := deploy(t, map[string]string{"Prefixes": "chat/,ci/", "Providers": "slack,gitlab", "AlertEmail": "security@example.com"})
	bystanders := map[string]string{}
	for _, name := range []string{"chat/bystander", "ci/bystander", "slack/outside"} {
		bystanders[name] = d.store(name)
	}

	d.run("doctor passes, and finds a schedule that was disabled", doctorFindsADisabledSchedule)
	d.run("people get one message for many results", resultsAreGathered)
	d.run("both verifies tag a dead token", verifiesTagADeadToken) // early, since it takes a second for each token
	d.run("a revocation is done, published and recorded", aRevocationIsRecorded)
	d.run("the endpoint revokes with the key that the stack made", theEndpointRevokes)
	d.run("leak finds the secret of a token", leakFindsTheSecret)
	d.run("protection holds for the function and the command line", protectionHolds)
	d.run("both sweeps revoke what is past its end date", sweepsRevokeWhatIsDue)
	d.run("the worker finishes what the command line queued", theWorkerFinishesQueuedWork)
	d.run("retry brings a dead letter back", retryBringsADeadLetterBack)
	d.run("a rotation stores a new pair", aRotationStoresANewPair)
	d.run("doctor finds that the subscription is gone", doctorFindsALostSubscription)
	d.run("a type that moto cannot make fails the stack", anUnknownTypeFails)
	d.run("a value that the template does not allow fails the stack", aBadParameterFails)

	for name, token := range bystanders {
		d.expectUnharmed(name, token)
	}
	d.expectNoToken(d.log())
}

func (d deployment) doctor(code int) string {
	d.Helper()
	return d.revoker(code, "doctor", "--json", "--url", d.endpoint)
}

func (d deployment) schedule(name string) *scheduler.GetScheduleOutput {
	d.Helper()
	out, err := scheduler.NewFromConfig(d.cloud.Config).GetSchedule(d.Context(), &scheduler.GetScheduleInput{
		Name: new(d.Outputs[name+"ScheduleName"]), GroupName: new(d.Outputs["ScheduleGroupName"]),
	})
	d.must(err)
	return out
}

func (d deployment) setSchedule(name string, state schedulertypes.ScheduleState) {
	d.Helper()
	s := d.schedule(name)
	_, err := scheduler.NewFromConfig(d.cloud.Config).UpdateSchedule(d.Context(), &scheduler.UpdateScheduleInput{
		Name: s.Name, GroupName: s.GroupName, ScheduleExpression: s.ScheduleExpression, FlexibleTimeWindow: s.FlexibleTimeWindow,
		Target: s.Target, State: state,
	})
	d.must(err)
}

// fire gives a schedule's input to its target, and lets the worker do the jobs that come of it.
func (d deployment) fire(name string) {
	d.Helper()
	target := d.schedule(name).Target
	worker := d.Functions["WorkerFunction"]
	if *target.Arn != worker.ARN {
		d.Fatalf("the schedule calls %s, not the worker", *target.Arn)
	}
	_, err := worker.Invoke(d.Context(), []byte(*target.Input))
	d.must(err)
	d.work()
}

func doctorFindsADisabledSchedule(d deployment) {
	d.expect(d.doctor(0), "Secrets under chat/: 1", "Secrets under ci/: 1", `"check":"gitlab"`, "1 confirmed subscriber",
		"The dead-letter queue is empty", "The sweep schedule is on.", "The verify schedule is on.",
		"A signed dry run passes", "A forged request is refused")

	d.setSchedule("Sweep", schedulertypes.ScheduleStateDisabled)
	defer d.setSchedule("Sweep", schedulertypes.ScheduleStateEnabled)
	d.expect(d.doctor(1), "The sweep schedule is off", "The verify schedule is on.")
}

func doctorFindsALostSubscription(d deployment) {
	d.unsubscribe(d.Resources["EmailSubscription"])
	d.subscribe("TopicArn") // a program is no person
	d.expect(d.doctor(1), "no confirmed subscriber", d.Outputs["NoticeTopicArn"])
}

func resultsAreGathered(d deployment) {
	programs, people := d.subscribe("TopicArn"), d.subscribe("NoticeTopicArn")
	d.doctor(0)
	d.gather()
	if texts := d.published(people); len(texts) > 0 {
		d.Fatalf("people were told of doctor's dry run: %q", texts)
	}
	d.published(programs)

	tokens := map[string]string{}
	for i := range 12 { // more than SNS mails in a second
		name := fmt.Sprintf("chat/burst-%02d", i)
		tokens[name] = d.providers.Add(sandbox.IssuedToken{Value: "xoxb-", Team: fmt.Sprint("T", 1000+i)})
		d.storeValue(name, tokens[name])
	}
	d.revoker(0, "revoke", "--prefix", "chat/burst-", "--yes", "--reason", "ask <!channel>")
	d.revoker(1, "revoke", "chat/mistyped", "--yes")
	if texts := d.published(programs); len(texts) != 13 {
		d.Fatalf("programs got %d messages, not one for each of 13 results: %q", len(texts), texts)
	}
	d.gather()
	message := d.expectPublished(people, "13 results", "1 not found, 12 revoked", "chat/mistyped", "arn:aws:", "--stack "+stackName)
	var chat struct {
		Source  string
		Content struct{ Description string }
	}
	d.must(json.Unmarshal([]byte(message), &chat))
	d.expect(chat.Source, "custom")
	d.expect(chat.Content.Description, "!channel")
	d.expectNone(chat.Content.Description, "<!channel>")
	leftOut := 0
	for name, token := range tokens {
		d.expectRevoked(name, token)
		if !strings.Contains(message, name) {
			leftOut++
		}
	}
	d.expect(message, "chat/burst-0", fmt.Sprintf("Left out for lack of room: %d result", leftOut))

	d.revoker(0, "protect", "chat/bystander")
	d.revoker(0, "protect", "chat/bystander", "--off")
	d.revoker(0, "expire", "ci/bystander", time.Now().AddDate(1, 0, 0).Format(time.DateOnly))
	d.revoker(0, "restore", "chat/burst-00")
	d.gather()
	d.expectPublished(people, "4 results", "chat/bystander", "ci/bystander", "chat/burst-00")
	if texts := d.published(programs); len(texts) > 0 {
		d.Fatalf("programs were told of changes to secrets: %q", texts)
	}
	d.revoker(0, "revoke", "chat/burst-00", "--yes")
}

// gather gives NoticeFunction what is in its queue, as Lambda does at the end of the batching window.
func (d deployment) gather() {
	d.Helper()
	d.deliver("NoticeFunction")
	if left := d.count(d.Resources["NoticeQueue"]); left > 0 {
		d.Fatalf("%d results were left in the queue", left)
	}
}

func aRevocationIsRecorded(d deployment) {
	token := d.store("chat/laptop")
	d.revoker(0, "revoke", "chat/laptop", "--dry-run")
	d.expectUnharmed("chat/laptop", token)
	d.expect(d.revoker(1, "revoke", "slack/outside", "--yes", "--json"), `"outcome":"out_of_scope"`)

	topic := d.subscribe("TopicArn")
	d.revoker(0, "revoke", "chat/laptop", "--yes", "--reason", "laptop stolen")
	d.expectRevoked("chat/laptop", token)
	d.expectPublished(topic, "chat/laptop", "laptop stolen")
	history := d.revoker(0, "history", "chat/laptop", "--json")
	d.expect(history, `"outcome":"revoked"`, `"reason":"laptop stolen"`, `"sender":"cli"`, `"actor":"arn:aws:`)
	d.expectNone(history, "slack/outside")
	d.expect(d.revoker(0, "show", "chat/laptop"), "revoked", "laptop stolen")
	listed := d.revoker(0, "list")
	d.expect(listed, "chat/laptop", "revoked", "ci/bystander")
	d.expectNone(listed, "slack/outside")

	d.revoker(0, "restore", "chat/laptop")
	deleted, _ := d.secret("chat/laptop")
	if deleted {
		d.Fatal("the secret is still deleted")
	}
	d.expect(d.revoker(0, "history", "chat/laptop"), "restore")
}

func theEndpointRevokes(d deployment) {
	token := d.store("ci/pipeline")
	topic := d.subscribe("TopicArn")
	d.revoker(0, "revoke", "ci/pipeline", "--yes", "--url", d.endpoint)
	d.expectRevoked("ci/pipeline", token)
	d.expectPublished(topic, "ci/pipeline")
	d.expect(d.revoker(0, "history", "ci/pipeline", "--json"), `"outcome":"revoked"`, `"sender":"webhook"`)
}

func leakFindsTheSecret(d deployment) {
	slack, gitlab := d.store("ci/slack"), d.providers.Token("glpat-")
	d.storeValue("ci/gitlab", gitlab)
	file := filepath.Join(d.TempDir(), "build.log")
	d.must(os.WriteFile(file, []byte("SLACK="+slack+"\nGITLAB="+gitlab+"\n"), 0o600))
	d.revoker(0, "leak", file, "--yes")
	d.expectRevoked("ci/slack", slack)
	d.expectRevoked("ci/gitlab", gitlab)
}

func protectionHolds(d deployment) {
	token := d.store("chat/payroll")
	d.revoker(0, "protect", "chat/payroll")
	d.expect(d.revoker(1, "revoke", "chat/payroll", "--yes", "--json"), `"outcome":"protected"`)
	d.expect(d.revoker(1, "revoke", "chat/payroll", "--yes", "--json", "--url", d.endpoint), `"outcome":"protected"`)
	d.expectUnharmed("chat/payroll", token)

	d.revoker(0, "protect", "chat/payroll", "--off")
	d.revoker(0, "revoke", "chat/payroll", "--yes")
	d.expectRevoked("chat/payroll", token)
}

func sweepsRevokeWhatIsDue(d deployment) {
	later := d.store("chat/later")
	d.revoker(0, "expire", "chat/later", time.Now().AddDate(1, 0, 0).Format(time.DateOnly))

	intern := d.store("chat/intern")
	d.revoker(0, "expire", "chat/intern", "2020-01-01")
	d.expectUnharmed("chat/intern", intern)
	d.fire("Sweep")
	d.expectRevoked("chat/intern", intern)
	d.expect(d.revoker(0, "history", "--all", "--json"), `"outcome":"swept"`, `"sender":"schedule"`)

	contractor := d.store("chat/contractor")
	d.revoker(0, "expire", "chat/contractor", "2020-01-01")
	d.revoker(0, "sweep", "--yes")
	d.expectRevoked("chat/contractor", contractor)
	d.expectUnharmed("chat/later", later)
}

func verifiesTagADeadToken(d deployment) {
	d.providers.Kill(d.store("chat/uninstalled"), "account_inactive")
	topic := d.subscribe("TopicArn")
	d.fire("Verify")
	d.expectTaggedDead("chat/uninstalled")
	d.expect(strings.Join(d.published(topic), "\n"), "chat/uninstalled")

	d.providers.Kill(d.store("chat/left"), "token_revoked")
	d.revoker(0, "verify")
	d.expectTaggedDead("chat/left")
}

func (d deployment) expectTaggedDead(name string) {
	d.Helper()
	deleted, tags := d.secret(name)
	if deleted || tags["revoker:status"] != "dead" {
		d.Fatalf("%s: deleted %t, tags %v", name, deleted, tags)
	}
}

func theWorkerFinishesQueuedWork(d deployment) {
	token := d.store("chat/busy")
	limited := sandbox.Answer(sandbox.RateLimited(time.Second))
	d.providers.Script("auth.revoke", limited, limited)
	d.expect(d.revoker(1, "revoke", "chat/busy", "--yes", "--json"), `"outcome":"pending"`)
	failed := d.deliver("WorkerFunction")
	if len(failed) != 1 {
		d.Fatalf("%d messages failed, not 1", len(failed))
	}
	d.expectUnharmed("chat/busy", token)
	d.work() // it waits less than the queue's visibility time-out, so the worker must have shortened that
	d.expectRevoked("chat/busy", token)
}

func retryBringsADeadLetterBack(d deployment) {
	queue, deadLetters := d.Outputs["QueueUrl"], d.Outputs["DeadLetterQueueUrl"]
	token := d.store("chat/stuck")
	limited := sandbox.Answer(sandbox.RateLimited(time.Second))
	d.providers.Script("auth.revoke", limited, limited)
	d.revoker(1, "revoke", "chat/stuck", "--yes", "--url", d.endpoint)

	// The worker fails once. The test uses up the other tries, until the queue's own policy moves the message.
	held := d.deliver("WorkerFunction")
	for tries := 0; len(held) == 1 && tries < 1000; tries++ {
		_, err := d.queues.ChangeMessageVisibility(d.Context(), &sqs.ChangeMessageVisibilityInput{
			QueueUrl: &queue, ReceiptHandle: held[0].ReceiptHandle,
		})
		d.must(err)
		held = d.awaitMessageOrNone(queue)
	}
	d.expectUnharmed("chat/stuck", token)
	d.expect(d.doctor(1), "The dead-letter queue holds 1 message")

	d.expect(d.revoker(0, "retry", "--json"), `"moved":1`)
	d.work()
	d.expectRevoked("chat/stuck", token)
	if d.count(deadLetters) != 0 {
		d.Fatal("the dead-letter queue is not empty")
	}
}

// awaitMessageOrNone polls until it gets a message or the queue has none left.
func (d deployment) awaitMessageOrNone(queue string) []sqstypes.Message {
	d.Helper()
	for range 1000 {
		batch := d.receive(queue)
		if len(batch) > 0 || d.count(queue) == 0 {
			return batch
		}
	}
	d.Fatal("a message stays hidden")
	return nil
}

func aRotationStoresANewPair(d deployment) {
	access, refresh := d.providers.Pair("xoxb-")
	d.storeValue("chat/rotating", trial.Rotating(access, refresh))
	d.revoker(0, "rotate", "chat/rotating")

	current, err := d.secrets.GetSecretValue(d.Context(), &sm.GetSecretValueInput{
		SecretId: new("chat/rotating"), VersionStage: new("AWSCURRENT"),
	})
	d.must(err)
	var pair struct {
		Access  string `json:"access_token"`
		Refresh string `json:"refresh_token"`
	}
	d.must(json.Unmarshal([]byte(*current.SecretString), &pair))
	renewed := pair.Access != access && pair.Refresh != refresh
	if !renewed || !d.providers.Live(pair.Access) {
		d.Fatalf("the current value has no new, live pair:\n%s", d.revoker(0, "history", "chat/rotating", "--all"))
	}
	d.expect(d.revoker(0, "history", "chat/rotating", "--json"), `"outcome":"rotated"`)
}

func anUnknownTypeFails(d deployment) {
	template := filepath.Join(d.TempDir(), "template.yaml")
	d.must(os.WriteFile(template, []byte("Resources: {Mesh: {Type: AWS::AppMesh::Mesh}}"), 0o600))
	_, err := d.cloud.Create(template, "unknown", nil)
	d.expect(fmt.Sprint(err), "moto cannot make AWS::AppMesh::Mesh")
}

func aBadParameterFails(d deployment) {
	_, err := d.cloud.Create("../../template.yaml", "bad", map[string]string{"OnRevoked": "shred"})
	d.expect(fmt.Sprint(err), "the parameter OnRevoked does not allow 'shred'")
}
