package tags_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

func TestADateIsReadAsPeopleTypeItOrNotAtAll(t *testing.T) {
	for text, want := range map[string]string{
		"2027-03-01": "2027-03-01T00:00:00Z", " 2027/3/1 ": "2027-03-01T00:00:00Z", "2027-03-01 17:30": "2027-03-01T17:30:00Z",
		"2027-03-01t17:30:15.5z": "2027-03-01T17:30:15Z", "2027-03-01 17:30 UTC": "2027-03-01T17:30:00Z", "2027-03-01 5:30 pm": "2027-03-01T17:30:00Z",
		"2027-03-01T17:30:00+02:00": "2027-03-01T15:30:00Z", "2027/03/01 17:30 -0500": "2027-03-01T22:30:00Z", "1803859200": "2027-03-01T00:00:00Z",

		"01/03/2027": "", "1-3-27": "", "27-03-01": "", "2027-02-30": "", "2027-03": "", "2027": "", "20270301": "", "1803859200000": "",
		"2027-03-01 17:30 EST": "", "2027-03-01 17:30 CT": "", "0001-01-01": "", "0000000000": "", "tomorrow": "", "": "", "2027-03-01 25:00": "",
	} {
		owner := tags.ReadOwnerTags(secret.Description{Tags: map[string]string{"revoker:revoke-after": text}})
		got := ""
		if !owner.RevokeAfter.IsZero() {
			got = owner.RevokeAfter.Format(time.RFC3339)
		}
		if got != want || (len(owner.Problems) > 0) != (want == "") {
			t.Errorf("%q: got %q with %v, want %q", text, got, owner.Problems, want)
		}
	}
}

func TestAMistypedKeyIsReported(t *testing.T) {
	owner := tags.ReadOwnerTags(secret.Description{Tags: map[string]string{"revoker:protect": "true", "revoker:status": "dead", "owner": "x"}})
	if len(owner.Problems) != 1 || owner.Protected {
		t.Errorf("got %+v", owner)
	}
}

// These are tags as they are written. Every later release must pass this test unchanged.
func TestStoredTagsAreRead(t *testing.T) {
	s := secret.Description{Stages: map[string][]string{"v2": {secret.Current}}, Tags: map[string]string{
		"revoker:status": "partial", "revoker:version": "v2", "revoker:at": "2027-03-01T00:00:00Z", "revoker:reason": "r", "revoker:error": "e", "revoker:by": "cli",
		"revoker:dead:00000000": "aaaaaaaaaaaa bbbbbbbbbbbb", "revoker:wanted:00000000": "bbbbbbbbbbbb cccccccccccc",
		"revoker:request:2d711642": "3bfc2695 1803859200000000", "revoker:deleting": "v1", "revoker:expired": "1803859200 v1 done", "revoker:retired": "v2",
		"revoker:rotation": "1803859200 3bfc2695/fb04dcb6", "revoker:index": "fb04dcb6 12345 abcde", "revoker:team": "T1", "revoker:kind": "bot user",
	}}
	date := time.Date(2027, 3, 1, 0, 0, 0, 0, time.UTC)
	delivered := tags.Delivered(s, "x")
	got := []any{
		tags.CurrentStatus(s), tags.DeadTokens(s), tags.WantedTokens(s), delivered.Current, delivered.At, tags.DeletedNewerValue(s), tags.Expired(s, date), tags.Retired(s),
		tags.ReadLineage(s).Ancestry("v2"), tags.ReadLineage(s).Started, tags.ReadIndex(s),
	}
	want := []any{
		tags.StatusRecord{Status: tags.Partial, Version: "v2", At: date, Reason: "r", Error: "e", By: "cli"},
		map[string]bool{"aaaaaaaaaaaa": true, "bbbbbbbbbbbb": true}, map[string]bool{"cccccccccccc": true}, tags.Short("v1"), date, true,
		tags.Expiry{Version: "v1", Done: true}, true, []string{tags.Short("v2"), tags.Short("v1")}, date,
		tags.Index{Fresh: true, Hashes: []string{"12345", "abcde"}, Teams: []string{"T1"}, Kinds: []string{"bot", "user"}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
