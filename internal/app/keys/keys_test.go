package keys_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"revoker/internal/app/keys"
)

func TestKeysAreReadAsPeopleSaveThem(t *testing.T) {
	got, err := keys.Parse([]byte("\ufeff" + `{"webhook":" a\n","github":["b","","c"],"slack":"[\"d\",\"e\"]","gitguardian":"","github_token":null,"digits":"123","number":1}`))
	want := keys.Keys{"webhook": {"a"}, "github": {"b", "c"}, "slack": {"d", "e"}, "gitguardian": nil, "github_token": nil, "digits": {"123"}, "number": nil}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}
