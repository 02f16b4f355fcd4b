package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/fault"
	"revoker/internal/sandbox/trial"
	"revoker/internal/settings"
)

func (s *session) sandboxAddCommand() *cobra.Command {
	var kind, user, team string
	command := &cobra.Command{
		Use:   "add [SECRET]",
		Short: "Make a live token in the running sandbox, and store or print it",
		Long: `Make a token that the running sandbox takes for live. With SECRET, store it as
that secret's value. Without, print it: it works nowhere else.`,
		Example: `  revoker sandbox add slack/mine --kind user --user U0042
  revoker sandbox add | revoker leak --yes`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			address, err := url.Parse(cmp.Or(s.getenv("AWS_ENDPOINT_URL"), "http://"+trial.Address))
			if err != nil || !settings.IsLoopback(address.Hostname()) {
				return usage("AWS_ENDPOINT_URL is not a sandbox on this machine")
			}
			name := cmp.Or(args...)
			response, err := (&http.Client{Transport: s.transport, Timeout: callTime}).PostForm(address.JoinPath(trial.IssuePath).String(), url.Values{
				"kind": {kind}, "user": {user}, "team": {team}, "secret": {name},
			})
			if err != nil {
				return fmt.Errorf("%s; start the sandbox with `revoker sandbox`", fault.Cause(err))
			}
			defer response.Body.Close()
			var answer struct{ Value string }
			switch body, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10)); {
			case json.Unmarshal(body, &answer) != nil || answer.Value == "":
				return fmt.Errorf("the sandbox made no token: %s", strings.TrimSpace(string(body)))
			case name == "":
				fmt.Fprintln(s.stdout, answer.Value)
			default:
				s.say("%s holds a new live %s token.", name, kind)
			}
			return nil
		},
	}
	command.Flags().StringVar(&kind, "kind", "bot", "the token's `kind`: "+trial.Kinds())
	command.Flags().StringVar(&user, "user", "", "the `ID` of its Slack user")
	command.Flags().StringVar(&team, "team", "", "the `ID` of its Slack workspace")
	return command
}
