package job

import (
	"reflect"
	"testing"
	"time"

	"revoker/internal/provider"
	"revoker/internal/provider/all"
	"revoker/internal/token"
)

func TestEveryJobComesBackFromTheQueueAsItWent(t *testing.T) {
	at := time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)
	for _, j := range []Job{
		Revoke{SecretID: "a"}, Revoke{"a", Named("k", false)}, Revoke{"a", Named("k", true)}, Revoke{"a", Which{Mode: Listed, Fingerprints: []string{"f", "g"}}},
		Revoke{"a", Which{Mode: Replaced, Fingerprints: []string{"f"}}},
		Leak{Token: all.Providers.Finder.Token("xoxb-1-fake"), Shape: token.Piece}, Leak{Alert: provider.Alert{Repository: "acme/site", Number: 7}},
		Search{Tokens: []TokenHash{{Hash: "h"}}, Quiet: true}, Search{Tokens: []TokenHash{{"h", "f", "slack"}}, SecretID: "a"},
		Search{Tokens: []TokenHash{{"h", "f", "slack"}, {"i", "g", "github"}}}, Search{Team: "T1", Enterprise: "E1"},
		CheckAfterEvent{"a"}, Verify{"a"}, EndDate{"a", at}, EndGrace{"a"}, CheckDeletion{"a"},
	} {
		sent := Message{Hops: 1, NotBefore: at, Request: Request{
			Origin: Origin{Sender: FromCLI, ID: "i", Delivery: "d", Arrived: at, Reason: "r", Actor: "a", DryRun: true}, Job: j,
			Progress: Progress{Reported: true, Pin: Pin{"c", "p", "n"}, Named: []string{"f"}, Observed: map[string]Observed{"f": {Observations: provider.Observations{{Host: "h", Says: provider.Accepted, At: at}}, HandedOn: true}}},
		}}
		if got, err := Decode(sent.Encode(), all.Providers.Finder); err != nil || !reflect.DeepEqual(got, sent) {
			t.Errorf("%+v came back as %+v (%v)", sent, got, err)
		}
	}
}
