package secrets_test

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/google/go-cmp/cmp"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
	"revoker/secrets"
)

func TestStoreAgainstTheSandbox(t *testing.T) {
	box := sandbox.New()
	box.Unlimited = true
	server := httptest.NewServer(box)
	defer server.Close()
	testStore(t, server.URL)
}

type fixture struct {
	*testing.T
	*secrets.Store
	client *sm.Client
}

func (f fixture) same(got, want any) {
	f.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		f.Fatalf("(-want +got):\n%s", diff)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (f fixture) create(name string) string {
	value := "1"
	return *must(f.client.CreateSecret(f.Context(), &sm.CreateSecretInput{Name: &name, SecretString: &value})).VersionId
}

func (f fixture) put(name, value string, stages ...string) string {
	return *must(f.client.PutSecretValue(f.Context(), &sm.PutSecretValueInput{SecretId: &name, SecretString: &value, VersionStages: stages})).VersionId
}

func (f fixture) names(filter secrets.Filter) (names []string) {
	for secret, err := range f.List(f.Context(), filter) {
		names = append(names, must(secret, err).Name)
	}
	slices.Sort(names)
	return names
}

func testStore(t *testing.T, url string) {
	client := sm.NewFromConfig(trial.AWS(url, http.DefaultTransport))
	for name, test := range map[string]func(fixture){
		"stages follow new values": func(f fixture) {
			first, second, third := f.create("a/stages"), f.put("a/stages", "2"), f.put("a/stages", "3")
			pending := f.put("a/stages", "4", secrets.Pending)
			secret := must(f.Describe(f.Context(), "a/stages"))
			f.same([]string{secret.Version(secrets.Previous), secret.Version(secrets.Current), secret.Version(secrets.Pending)}, []string{second, third, pending})
			value := must(f.Read(f.Context(), secret.ARN, secrets.Previous))
			f.same([]string{string(value.Reveal()), value.Version, value.ARN}, []string{"2", second, secret.ARN})
			f.same(string(must(f.ReadVersion(f.Context(), secret.ARN, first)).Reveal()), "1")
			f.same(len(must(f.Versions(f.Context(), secret.ARN))), 4)
		},
		"a stage moves only from the version that has it": func(f fixture) {
			first, second, pending := f.create("a/move"), f.put("a/move", "2"), f.put("a/move", "3", secrets.Pending)
			move := func(from string) error {
				_, err := f.client.UpdateSecretVersionStage(f.Context(), &sm.UpdateSecretVersionStageInput{
					SecretId: aws.String("a/move"), VersionStage: aws.String(secrets.Current), RemoveFromVersionId: &from, MoveToVersionId: &pending})
				return err
			}
			f.same([]bool{move(first) == nil, move(second) == nil}, []bool{false, true})
			secret := must(f.Describe(f.Context(), "a/move"))
			f.same([]string{secret.Version(secrets.Previous), secret.Version(secrets.Current)}, []string{second, pending})
		},
		"a binary value is read": func(f fixture) {
			must(f.client.CreateSecret(f.Context(), &sm.CreateSecretInput{Name: aws.String("a/binary"), SecretBinary: []byte("\xff" + fill("$B"))}))
			value := must(f.Read(f.Context(), "a/binary", secrets.Current))
			f.same([]any{value.Binary, len(value.Tokens)}, []any{true, 1})
		},
		"what is not there is ErrNotFound": func(f fixture) {
			f.create("a/one")
			_, noSecret := f.Describe(f.Context(), "a/none")
			_, noStage := f.Read(f.Context(), "a/one", secrets.Pending)
			_, noVersion := f.ReadVersion(f.Context(), "a/one", strings.Repeat("0", 32))
			for _, err := range []error{noSecret, noStage, noVersion} {
				f.same(errors.Is(err, secrets.ErrNotFound), true)
			}
		},
		"tags are set and removed": func(f fixture) {
			f.create("a/tags")
			f.same(f.Tag(f.Context(), "a/tags", map[string]string{"a": "1", "b": "2"}), nil)
			f.same(f.Tag(f.Context(), "a/tags", map[string]string{"a": "", "c": "3"}), nil)
			f.same(f.Untag(f.Context(), "a/tags", []string{"b", "absent"}), nil)
			f.same(maps.Clone(must(f.Describe(f.Context(), "a/tags")).Tags), map[string]string{"a": "", "c": "3"})
		},
		"a deleted secret is described, not read, and can be restored": func(f fixture) {
			f.create("deleted/a")
			f.same(f.Delete(f.Context(), "deleted/a", 7), nil)
			_, err := f.Read(f.Context(), "deleted/a", secrets.Current)
			f.same([]bool{errors.Is(err, secrets.ErrRejected), must(f.Describe(f.Context(), "deleted/a")).Deleted}, []bool{true, true})
			filter := secrets.Filter{Prefixes: []string{"deleted/"}}
			f.same(len(f.names(filter)), 0)
			filter.Deleted = true
			f.same(f.names(filter), []string{"deleted/a"})
			f.same(f.Restore(f.Context(), "deleted/a"), nil)
			f.same(string(must(f.Read(f.Context(), "deleted/a", secrets.Current)).Reveal()), "1")
		},
		"a listing is filtered and paged": func(f fixture) {
			for n := range 105 {
				f.create(fmt.Sprint("many/", n))
			}
			f.create("not/many/1")
			f.same(f.Tag(f.Context(), "many/3", map[string]string{"revoker:protected": "true"}), nil)
			f.same(len(f.names(secrets.Filter{Prefixes: []string{"many/"}})), 105)
			f.same(f.names(secrets.Filter{Prefixes: []string{"many/"}, TagKeys: []string{"revoker:protected"}}), []string{"many/3"})
		},
	} {
		t.Run(name, func(t *testing.T) { test(fixture{t, secrets.NewStore(client), client}) })
	}
}
