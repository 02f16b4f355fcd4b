package sandbox_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

func member(box *sandbox.Sandbox, role, region string) *secretsmanager.Client {
	config := trial.AWS("http://sandbox", box)
	arn := "arn:aws:iam::" + sandbox.OtherAccount + ":role/" + role
	named := func(o *stscreds.AssumeRoleOptions) { o.RoleSessionName = "tester" }
	config.Credentials = aws.NewCredentialsCache(stscreds.NewAssumeRoleProvider(sts.NewFromConfig(config), arn, named))
	config.Region = region
	return secretsmanager.NewFromConfig(config)
}

// read returns the value, or the error's text.
func read(ctx context.Context, client *secretsmanager.Client, id string) string {
	value, err := client.GetSecretValue(ctx, &secretsmanager.GetSecretValueInput{SecretId: &id})
	if err != nil {
		return err.Error()
	}
	return *value.SecretString
}

func organized() (*sandbox.Sandbox, *sandbox.Place) {
	box := sandbox.New()
	box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{sandbox.OtherRegion}})
	box.Store("s", "at home")
	there := box.In(sandbox.OtherAccount, sandbox.OtherRegion)
	there.Store("s", "away")
	return box, there
}

func contains(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestTheSignatureChoosesThePlace(t *testing.T) {
	box, _ := organized()
	client := member(box, sandbox.MemberRole, sandbox.OtherRegion)
	contains(t, read(t.Context(), client, "s"), "away")
	last := box.Calls("GetSecretValue")[0]
	contains(t, fmt.Sprintln(last.Account, last.Region, last.Session), "222222222222 eu-west-1 tester")
	contains(t, read(t.Context(), client, box.Secret("s").ARN), "AccessDeniedException")
	contains(t, read(t.Context(), member(box, sandbox.MemberRole, sandbox.Region), "s"), "ResourceNotFoundException")
	contains(t, read(t.Context(), member(box, "admin", sandbox.OtherRegion), "s"), "sts:AssumeRole")
	_, err := client.PutSecretValue(t.Context(), &secretsmanager.PutSecretValueInput{SecretId: new("s"), SecretString: new("2")})
	contains(t, fmt.Sprint(err), "AccessDeniedException")
}

func TestABrokenAccountComesBack(t *testing.T) {
	for trouble, want := range map[sandbox.Trouble]string{
		sandbox.NoRole: "sts:AssumeRole", sandbox.NotOptedIn: "UnrecognizedClientException",
		sandbox.Policy: "with an explicit deny in a service control policy",
	} {
		box, _ := organized()
		client := member(box, sandbox.MemberRole, sandbox.OtherRegion)
		box.BreakAccount(sandbox.OtherAccount, trouble)
		contains(t, read(t.Context(), client, "s"), want)
		box.MendAccount(sandbox.OtherAccount)
		contains(t, read(t.Context(), client, "s"), "away")
	}
}

func TestAPlaceThatHangsAnswersNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box, there := organized()
		there.Break(sandbox.Hangs)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		_, err := member(box, sandbox.MemberRole, sandbox.OtherRegion).ListSecrets(ctx, nil)
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAReplicaFollowsItsPrimary(t *testing.T) {
	box, there := organized()
	there.Replicate("s", sandbox.Region)
	there.Store("s", "newer")
	client := member(box, sandbox.MemberRole, sandbox.Region)
	contains(t, read(t.Context(), client, "s"), "newer")
	page, err := client.ListSecrets(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	contains(t, aws.ToString(page.SecretList[0].PrimaryRegion), sandbox.OtherRegion)
}

func TestAccountsComeInPagesOfWhichOneIsEmpty(t *testing.T) {
	box := sandbox.New()
	box.Organize(sandbox.Organization{Accounts: sandbox.Accounts(19), Suspended: []string{sandbox.OtherAccount}})
	first := call(t, box, "ListAccounts", `{}`)
	contains(t, first, `"Id":"222222222222","Name":"account-222222222222","State":"SUSPENDED"`)
	contains(t, first, `"NextToken":"empty-20"`)
	contains(t, call(t, box, "ListAccounts", `{"NextToken":"empty-20"}`), `{"Accounts":[],"NextToken":"20"}`)
	contains(t, call(t, box, "ListAccounts", `{"NextToken":"20"}`), `"Name":"account-300000000019","State":"ACTIVE"}]}`)
}

func TestTheTableHoldsWritesToTheirConditions(t *testing.T) {
	box, _ := organized()
	box.TablePage = 1
	const (
		key    = `"kind":{"S":"k"},"id":{"S":"a"}`
		create = `"Item":{` + key + `,"revision":{"N":"1"}},"ConditionExpression":"attribute_not_exists(id)"`
		remove = `"Key":{` + key + `},"ConditionExpression":"revision = :revision","ExpressionAttributeValues":{":revision":{"N":"%d"}}`
		query  = `"KeyConditionExpression":"#kind = :kind","ExpressionAttributeNames":{"#kind":"kind"},` +
			`"ExpressionAttributeValues":{":kind":{"S":"k"}}`
	)
	for _, c := range [][3]string{
		{"PutItem", create, "{}"},
		{"PutItem", create, "ConditionalCheckFailedException"},
		{"DeleteItem", fmt.Sprintf(remove, 2), "ConditionalCheckFailedException"},
		{"Query", query, `"revision":{"N":"1"}}],"LastEvaluatedKey"`},
		{"Query", query + `,"ExclusiveStartKey":{` + key + `}`, `"Items":[]`},
		{"DeleteItem", fmt.Sprintf(remove, 1), "{}"},
		{"Query", query, `"Items":[]`},
	} {
		contains(t, call(t, box, c[0], `{"TableName":"`+sandbox.Table+`",`+c[1]+`}`), c[2])
	}
}
