//go:build e2e

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"revoker/internal/sandbox"
	"revoker/test/moto"
)

// awsWrapper sends the management account's own stack to a second moto. Unlike AWS, moto deploys a StackSet there too.
const awsWrapper = `#!/bin/sh
url=%s
case $2 in create-stack | describe-stack-resources) url=%s ;; esac
exec %q --endpoint-url "$url" "$@"
`

// withAnOrganization gives the reader's stack the page's places, and sends their AWS CLI to an organisation in moto.
func withAnOrganization(r reader) {
	withHealthySamples(r)
	r.box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{"eu-west-1", "us-west-2"}})
	r.box.EditStack(func(s *sandbox.Stack) {
		s.Parameters["Accounts"] = "organization"
		s.Parameters["Regions"] = "eu-west-1,us-west-2"
	})
	away := r.box.In(sandbox.OtherAccount, "us-west-2")
	away.Store("slack/leaver", r.box.Token("xoxp-"), "revoker:revoke-after", "2020-01-01")

	template, err := os.ReadFile(filepath.Join(root, "member-role.yaml"))
	r.must(err)
	r.write("member-role.yaml", string(template))
	cli, err := exec.LookPath("aws")
	r.must(err)
	wrapper := fmt.Sprintf(awsWrapper, moto.Start(r.T), moto.Start(r.T), cli)
	r.must(os.WriteFile(filepath.Join(r.dir, "aws"), []byte(wrapper), 0o700))
	r.env["PATH"] = r.dir + string(filepath.ListSeparator) + os.Getenv("PATH")
	r.run("./aws", "organizations", "create-organization") // the caller's account is its management account
	r.env["HOME_ACCOUNT"] = r.run("./aws", "organizations", "create-account", "--account-name", "home", "--email", "home@example.com",
		"--query", "CreateAccountStatus.AccountId", "--output", "text")
}

func theRoleWasRolledOut(r reader) {
	r.expect(r.run("./aws", "cloudformation", "describe-stack-resources", "--stack-name", "revoker-member"), "AWS::IAM::Role")
	r.expect(r.run("./aws", "iam", "get-role", "--role-name", sandbox.MemberRole), r.env["HOME_ACCOUNT"]+":root", "us-east-1/revoker")
	r.expect(r.run("./aws", "cloudformation", "list-stack-instances", "--stack-set-name", "revoker-member"), r.env["HOME_ACCOUNT"])
	r.expect(r.box.In(sandbox.OtherAccount, "us-west-2").State("slack/leaver"), "deleted, revoked")
}
