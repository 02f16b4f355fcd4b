//go:build e2e

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	smtypes "github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

const (
	secondRegion   = "eu-west-1"
	unlistedRegion = "ap-south-1"
)

// An organization is a deployment that covers one more account and one more region.
type organization struct {
	deployment
	member string
}

func TestAnOrganizationInMoto(t *testing.T) {
	d := deploy(t, map[string]string{"Accounts": "organization", "Regions": secondRegion, "AlertEmail": "security@example.com"})
	d.aws(d.cloud.Config, "organizations", "create-organization")
	member := d.aws(d.cloud.Config, "organizations", "create-account", "--account-name", "member", "--email", "member@example.com",
		"--query", "CreateAccountStatus.AccountId")
	run := func(name string, test func(o organization)) {
		d.run(name, func(d deployment) { test(organization{d, member}) })
	}
	bystander := organization{d, member}.in(member, secondRegion)
	token := bystander.store("slack/bystander")

	run("the member role is made in the member account only", theMemberRoleIsMade)
	run("the first revocation waits for the sweep that it starts", theFirstRevocationStartsASweep)
	run("doctor passes", func(o organization) { o.doctor(0) })
	run("the stack follows a leaked token to every place", theStackFollowsALeak)
	run("the command line follows a leaked token to every place", theCommandLineFollowsALeak)
	run("a tag in one account protects a copy in another", aTagProtectsAcrossAccounts)
	run("protect counts in other places at once", protectCountsAtOnce)
	run("an end date is enforced in another account", anEndDateIsEnforcedAway)
	run("a place that is not listed is out of scope", anUnlistedPlaceIsOutOfScope)

	bystander.expectUnharmed("slack/bystander", token)
	d.expectNoToken(d.log())
	d.expectNoToken(d.table())
}

// aws runs the AWS CLI against moto, with the credentials of this configuration.
func (d deployment) aws(config aws.Config, args ...string) string {
	d.Helper()
	keys, err := config.Credentials.Retrieve(d.Context())
	d.must(err)
	command := d.cloud.Command("aws", append([]string{"--endpoint-url", *config.BaseEndpoint, "--output", "text"}, args...)...)
	command.Env = append(command.Env, "AWS_ACCESS_KEY_ID="+keys.AccessKeyID, "AWS_SESSION_TOKEN="+keys.SessionToken)
	printed, err := command.CombinedOutput()
	if err != nil {
		d.Fatalf("aws %q: %v\n%s", args, err, printed)
	}
	return strings.TrimSpace(string(printed))
}

func (d deployment) table() string {
	d.Helper()
	return d.aws(d.cloud.Config, "dynamodb", "scan", "--table-name", d.Outputs["ProtectionTable"])
}

// config is that of an administrator of the place.
func (o organization) config(account, region string) aws.Config {
	config := o.cloud.Config.Copy()
	config.Region = region
	if account != sandbox.Account {
		role := "arn:aws:iam::" + account + ":role/OrganizationAccountAccessRole"
		config.Credentials = aws.NewCredentialsCache(stscreds.NewAssumeRoleProvider(sts.NewFromConfig(o.cloud.Config), role))
	}
	return config
}

// in returns a deployment that stores and looks at secrets in this place.
func (o organization) in(account, region string) deployment {
	there := o.deployment
	there.secrets = sm.NewFromConfig(o.config(account, region))
	return there
}

func (o organization) places() []deployment {
	return []deployment{
		o.deployment, o.in(sandbox.Account, secondRegion), o.in(o.member, sandbox.Region), o.in(o.member, secondRegion),
	}
}

func (d deployment) arn(name string) string {
	d.Helper()
	out, err := d.secrets.DescribeSecret(d.Context(), &sm.DescribeSecretInput{SecretId: &name})
	d.must(err)
	return *out.ARN
}

func (d deployment) tag(name, key, value string) {
	d.Helper()
	_, err := d.secrets.TagResource(d.Context(), &sm.TagResourceInput{SecretId: &name, Tags: []smtypes.Tag{{Key: &key, Value: &value}}})
	d.must(err)
}

// leakFile returns the path of a new file with the token in it.
func (d deployment) leakFile(token string) string {
	d.Helper()
	file := filepath.Join(d.TempDir(), "build.log")
	d.must(os.WriteFile(file, []byte("SLACK="+token+"\n"), 0o600))
	return file
}

// createMemberRole gives CloudFormation the file as it is, as a StackSet does, and returns the account's roles.
func (o organization) createMemberRole(account string) string {
	o.Helper()
	var parameters []map[string]string
	for key, value := range map[string]string{
		"HomeAccount": sandbox.Account, "HomeRegion": sandbox.Region, "HomeStack": stackName, "Regions": secondRegion,
		"Prefixes": "slack/", "KmsKeyArns": "arn:aws:kms:*:*:key/*",
		"ResponderRoleArns": "arn:aws:iam::" + sandbox.Account + ":role/responder",
	} {
		parameters = append(parameters, map[string]string{"ParameterKey": key, "ParameterValue": value})
	}
	config := o.config(account, sandbox.Region)
	o.aws(config, "cloudformation", "create-stack", "--stack-name", "revoker-member", "--capabilities", "CAPABILITY_NAMED_IAM",
		"--template-body", "file://"+root+"/member-role.yaml", "--parameters", trial.JSON(parameters))
	return o.aws(config, "iam", "list-roles", "--output", "json")
}

func theMemberRoleIsMade(o organization) {
	stackTag := sandbox.Region + "/" + stackName
	o.expect(o.createMemberRole(o.member), o.member+":role/revoker-member", sandbox.Account+":root", stackTag, "role/responder")
	o.expectNone(o.createMemberRole(sandbox.Account), "role/revoker-member")
	o.expect(o.aws(o.cloud.Config, "iam", "list-role-tags", "--role-name", o.Resources["WorkerRole"]), "revoker:stack\t"+stackTag)
}

func theFirstRevocationStartsASweep(o organization) {
	token := o.store("slack/first")
	o.expect(o.revoker(1, "revoke", "slack/first", "--yes", "--json", "--url", o.endpoint), `"outcome":"pending"`)
	o.expectUnharmed("slack/first", token)
	for range 5 { // the request may be tried again before the sweep has run
		if len(o.deliver("WorkerFunction")) == 0 && o.count(o.Outputs["QueueUrl"]) == 0 {
			break
		}
	}
	o.expectRevoked("slack/first", token)
	o.expect(o.table(), o.member, secondRegion)
}

func (o organization) storeEverywhere(name string) (token string) {
	token = o.providers.Token("xoxb-")
	for _, place := range o.places() {
		place.storeValue(name, token)
	}
	return token
}

func theStackFollowsALeak(o organization) {
	token := o.storeEverywhere("slack/shared")
	o.revoker(0, "leak", o.leakFile(token), "--yes", "--url", o.endpoint)
	o.work()
	for _, place := range o.places() {
		place.expectRevoked("slack/shared", token)
	}
	o.expect(o.log(), `"account":"`+o.member+`"`, `"region":"`+secondRegion+`"`, o.in(o.member, secondRegion).arn("slack/shared"))
}

func theCommandLineFollowsALeak(o organization) {
	token := o.storeEverywhere("slack/copied")
	o.revoker(0, "leak", o.leakFile(token), "--yes")
	for _, place := range o.places() {
		place.expectRevoked("slack/copied", token)
	}
}

func aTagProtectsAcrossAccounts(o organization) {
	away := o.in(o.member, secondRegion)
	token := away.store("slack/payroll")
	o.storeValue("slack/payroll-copy", token)
	away.tag("slack/payroll", "revoker:protected", "true")
	o.fire("Sweep")
	o.expect(o.table(), away.arn("slack/payroll"))

	o.expect(o.revoker(1, "revoke", "slack/payroll-copy", "--yes", "--json"), `"outcome":"protected"`)
	o.expect(o.revoker(1, "revoke", "slack/payroll-copy", "--yes", "--json", "--url", o.endpoint), `"outcome":"protected"`)
	o.expect(o.revoker(1, "leak", o.leakFile(token), "--yes", "--json", "--url", o.endpoint), `"outcome":"protected"`)
	o.expectUnharmed("slack/payroll-copy", token)
	away.expectUnharmed("slack/payroll", token)
}

func protectCountsAtOnce(o organization) {
	away := o.in(o.member, sandbox.Region)
	token := o.store("slack/billing")
	away.storeValue("slack/billing", token)
	copyARN := away.arn("slack/billing")
	o.revoker(0, "protect", "slack/billing")
	o.expect(o.table(), o.arn("slack/billing"))
	o.expect(o.revoker(1, "revoke", copyARN, "--yes", "--json"), `"outcome":"protected"`)
	away.expectUnharmed("slack/billing", token)

	o.revoker(0, "protect", "slack/billing", "--off")
	o.revoker(0, "revoke", copyARN, "--yes")
	away.expectRevoked("slack/billing", token)
}

func anEndDateIsEnforcedAway(o organization) {
	away := o.in(o.member, secondRegion)
	due, namesake := away.store("slack/intern"), o.store("slack/intern")
	away.tag("slack/intern", "revoker:revoke-after", "2020-01-01")
	o.fire("Sweep")
	away.expectRevoked("slack/intern", due)
	o.expectUnharmed("slack/intern", namesake)
}

func anUnlistedPlaceIsOutOfScope(o organization) {
	for _, place := range []deployment{o.in(o.member, unlistedRegion), o.in("999999999999", sandbox.Region)} {
		token := place.store("slack/unlisted")
		o.expect(o.revoker(1, "revoke", place.arn("slack/unlisted"), "--yes", "--json", "--url", o.endpoint), `"outcome":"out_of_scope"`)
		place.expectUnharmed("slack/unlisted", token)
	}
}
