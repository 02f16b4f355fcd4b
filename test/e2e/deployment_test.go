//go:build e2e

package e2e

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"encoding/pem"
	"maps"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	logs "github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sns"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	sqstypes "github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"revoker/internal/sandbox"
	"revoker/test/moto"
)

const stackName = "incident"

// A deployment is template.yaml created in moto, with its functions running and the sandbox for the providers.
type deployment struct {
	*testing.T
	*moto.Stack
	cloud     *moto.Cloud
	providers *sandbox.Sandbox
	secrets   *sm.Client
	queues    *sqs.Client
	endpoint  string // stands in for the output Url, which moto does not serve
	program   string // the built command line
	trust     string // the variable that makes a program trust the sandbox's certificate
}

// deploy creates the stack with these parameters, and with the sandbox's address for each provider's.
func deploy(t *testing.T, parameters map[string]string) deployment {
	built := t.TempDir()
	root := shell{T: t, dir: "../.."}
	root.run("go", "build", "-o", built, "./cmd/revoker")

	d := deployment{T: t, cloud: moto.StartCloud(t, root.dir), providers: sandbox.New(), program: filepath.Join(built, "revoker")}
	d.secrets = sm.NewFromConfig(d.cloud.Config)
	d.queues = sqs.NewFromConfig(d.cloud.Config)
	providers := httptest.NewTLSServer(d.providers) // the template allows only https
	t.Cleanup(providers.Close)
	certificate := filepath.Join(built, "sandbox.pem")
	d.must(os.WriteFile(certificate, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: providers.Certificate().Raw}), 0o600))
	d.trust = "SSL_CERT_FILE=" + certificate

	all := map[string]string{
		"SlackUrl": providers.URL + "/api/", "GitHubUrl": providers.URL, "GitLabUrl": providers.URL, "HuggingFaceUrl": providers.URL,
	}
	maps.Copy(all, parameters)
	created, err := d.cloud.Create(filepath.Join(root.dir, "template.yaml"), stackName, all)
	d.must(err)
	d.Stack = created
	for id, function := range d.Functions {
		root.run("make", "build-"+id, "ARTIFACTS_DIR="+filepath.Join(built, id))
		d.cloud.Run(t, function, filepath.Join(built, id, "bootstrap"), d.trust)
	}
	gateway := httptest.NewServer(sandbox.Gateway(d.Functions["WebhookFunction"].Invoke))
	t.Cleanup(gateway.Close)
	d.endpoint = gateway.URL
	return d
}

func (d deployment) run(name string, test func(d deployment)) {
	d.Run(name, func(t *testing.T) {
		inner := d
		inner.T = t
		test(inner)
	})
}

func (d deployment) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d deployment) expect(text string, parts ...string) {
	d.Helper()
	shell{T: d.T}.expect(text, parts...)
}

func (d deployment) expectNone(text string, parts ...string) {
	d.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			d.Fatalf("%q is in %s", part, text)
		}
	}
}

func (d deployment) expectNoToken(text string) {
	d.Helper()
	for _, token := range d.providers.Tokens() {
		d.expectNone(text, token.Value)
	}
}

// revoker runs the command line with no setting but --stack, checks its exit code, and returns its standard output.
func (d deployment) revoker(code int, args ...string) string {
	d.Helper()
	var stdout, stderr bytes.Buffer
	command := d.cloud.Command(d.program, append(args, "--stack", stackName)...)
	command.Env = append(command.Env, d.trust)
	command.Stdout, command.Stderr = &stdout, &stderr
	err := command.Run()
	if command.ProcessState.ExitCode() != code {
		d.Fatalf("revoker %q should exit with %d: %v\n%s%s", args, code, err, &stdout, &stderr)
	}
	d.expectNoToken(stdout.String() + stderr.String())
	return stdout.String()
}

// store makes a secret with a new bot token, and returns the token.
func (d deployment) store(name string) string {
	d.Helper()
	token := d.providers.Token("xoxb-")
	d.storeValue(name, token)
	return token
}

func (d deployment) storeValue(name, value string) {
	d.Helper()
	_, err := d.secrets.CreateSecret(d.Context(), &sm.CreateSecretInput{Name: &name, SecretString: &value})
	d.must(err)
}

// secret returns whether moto has a secret as deleted, and its tags.
func (d deployment) secret(name string) (deleted bool, tags map[string]string) {
	d.Helper()
	out, err := d.secrets.DescribeSecret(d.Context(), &sm.DescribeSecretInput{SecretId: &name})
	d.must(err)
	tags = map[string]string{}
	for _, tag := range out.Tags {
		tags[*tag.Key] = aws.ToString(tag.Value)
	}
	return out.DeletedDate != nil, tags
}

func (d deployment) expectRevoked(name, token string) {
	d.Helper()
	deleted, tags := d.secret(name)
	if !deleted || d.providers.Live(token) || tags["revoker:status"] != "revoked" {
		d.Fatalf("%s is not revoked: deleted %t, live %t, tags %v", name, deleted, d.providers.Live(token), tags)
	}
}

func (d deployment) expectUnharmed(name, token string) {
	d.Helper()
	deleted, _ := d.secret(name)
	if deleted || !d.providers.Live(token) {
		d.Fatalf("%s was harmed: deleted %t, live %t", name, deleted, d.providers.Live(token))
	}
}

// deliver gives a function one batch from its queue, and returns the messages that failed.
func (d deployment) deliver(id string) (failed []sqstypes.Message) {
	d.Helper()
	function := d.Functions[id]
	failed, err := function.Deliver(d.Context(), function.Triggers[0])
	d.must(err)
	return failed
}

// work runs the worker until its queue is empty. No job may fail.
func (d deployment) work() {
	d.Helper()
	for d.count(d.Outputs["QueueUrl"]) > 0 {
		failed := d.deliver("WorkerFunction")
		if len(failed) > 0 {
			d.Fatalf("a job failed: %s\n%s", *failed[0].Body, d.log())
		}
	}
}

// count returns how many messages a queue has: visible, in flight or delayed.
func (d deployment) count(queue string) int {
	d.Helper()
	out, err := d.queues.GetQueueAttributes(d.Context(), &sqs.GetQueueAttributesInput{
		QueueUrl: &queue, AttributeNames: []sqstypes.QueueAttributeName{sqstypes.QueueAttributeNameAll},
	})
	d.must(err)
	total := 0
	for _, kind := range []string{"", "NotVisible", "Delayed"} {
		n, err := strconv.Atoi(out.Attributes["ApproximateNumberOfMessages"+kind])
		d.must(err)
		total += n
	}
	return total
}

func (d deployment) receive(queue string) []sqstypes.Message {
	d.Helper()
	out, err := d.queues.ReceiveMessage(d.Context(), &sqs.ReceiveMessageInput{QueueUrl: &queue, MaxNumberOfMessages: 10})
	d.must(err)
	return out.Messages
}

// subscribe returns a new queue that gets what is published from now on to the topic with this output.
func (d deployment) subscribe(output string) string {
	d.Helper()
	name := rand.Text()
	queue, err := d.queues.CreateQueue(d.Context(), &sqs.CreateQueueInput{QueueName: &name})
	d.must(err)
	arn := "arn:aws:sqs:" + sandbox.Region + ":" + sandbox.Account + ":" + name
	subscription, err := sns.NewFromConfig(d.cloud.Config).Subscribe(d.Context(), &sns.SubscribeInput{
		TopicArn: new(d.Outputs[output]), Protocol: new("sqs"), Endpoint: &arn,
	})
	d.must(err)
	d.Cleanup(func() { d.unsubscribe(*subscription.SubscriptionArn) })
	return *queue.QueueUrl
}

func (d deployment) unsubscribe(arn string) {
	d.Helper()
	_, err := sns.NewFromConfig(d.cloud.Config).Unsubscribe(context.Background(), &sns.UnsubscribeInput{SubscriptionArn: &arn})
	d.must(err)
}

// published returns the texts that have come to a subscriber's queue since the last call. moto delivers before it answers a sender.
func (d deployment) published(queue string) []string {
	d.Helper()
	var texts []string
	for batch := d.receive(queue); len(batch) > 0; batch = d.receive(queue) {
		for _, m := range batch {
			var notification struct{ Message string }
			d.must(json.Unmarshal([]byte(*m.Body), &notification))
			d.expectNoToken(*m.Body)
			texts = append(texts, notification.Message)
		}
	}
	return texts
}

// expectPublished checks that exactly one message has come, with these parts, and returns it.
func (d deployment) expectPublished(queue string, parts ...string) string {
	d.Helper()
	texts := d.published(queue)
	if len(texts) != 1 {
		d.Fatalf("the topic got %d messages, not 1: %q", len(texts), texts)
	}
	d.expect(texts[0], parts...)
	return texts[0]
}

// log returns all that is in the stack's log group.
func (d deployment) log() string {
	d.Helper()
	var text strings.Builder
	in := &logs.FilterLogEventsInput{LogGroupName: new(d.Outputs["LogGroup"])}
	for pages := logs.NewFilterLogEventsPaginator(logs.NewFromConfig(d.cloud.Config), in); pages.HasMorePages(); {
		page, err := pages.NextPage(d.Context())
		d.must(err)
		for _, event := range page.Events {
			text.WriteString(strings.TrimSpace(*event.Message) + "\n")
		}
	}
	return text.String()
}
