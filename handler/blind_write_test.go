package handler_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/sandbox"
)

// addKey returns what a person does who adds a key to the secret's current value.
func (w world) addKey(key string) func() {
	return func() { w.Store(bot, strings.Replace(w.Value(bot, "AWSCURRENT"), "{", `{"`+key+`":"x",`, 1)) }
}

func TestAValueStoredDuringAMergeIsNotOverwritten(t *testing.T) {
	cases(t, map[string]func(w world, store func()){
		"before its write": func(w world, store func()) { w.Script("PutSecretValue", nil, sandbox.Before(store)) },
		"after its write":  func(w world, store func()) { w.Script("PutSecretValue", nil, sandbox.After(store)) },
	}, func(w world, race func(world, func())) {
		w.storedPair()
		w.Script("oauth.v2.access", sandbox.After(w.addKey("first")))
		race(w, w.addKey("second"))
		w.same(w.rotate(), nil)
		w.contains(w.Value(bot, "AWSCURRENT"), append(w.renewed(), `"first"`, `"second"`)...)

		var fresh string
		w.Script("oauth.v2.access", sandbox.After(w.addKey("third")))
		race(w, w.during(&fresh))
		w.same(w.rotate(), nil)
		w.same([]string{w.Value(bot, "AWSCURRENT"), w.Secret(bot).Stages["AWSPENDING"]}, []string{fresh, ""})
	})
}

func TestAMergeThatACrashCutShortIsFinishedByTheNextTry(t *testing.T) {
	cases(t, map[string]int{"before its write": 0, "after its write": 1}, func(w world, writes int) {
		w.storedPair()
		ctx, crash := context.WithCancel(w.Context())
		defer crash()
		w.Script("oauth.v2.access", sandbox.After(w.addKey("channel")))
		w.Script("PutSecretValue", sandbox.Before(func() { time.Sleep(3 * time.Second) })) // so the next try works out another expiry time
		w.Script("PutSecretValue", func(_ context.Context, _ sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
			for range writes {
				serve()
			}
			crash()
			return sandbox.Reply{}
		})
		version := w.BeginRotation(bot, "")
		w.contains(fmt.Sprint(w.Step(ctx, w.Invoke, bot, version, "createSecret")), "not current yet")
		for range 2 {
			w.same(w.Step(w.Context(), w.Invoke, bot, version, "createSecret"), nil)
			w.contains(w.Value(bot, "AWSCURRENT"), append(w.renewed(), `"channel"`)...)
		}
		w.same(len(w.Calls("oauth.v2.access")), 1)
	})
}

func TestAStepThatHasLostItsRecordPromotesNothing(t *testing.T) {
	scenario(t, func(w world) {
		var fresh string
		w.storedPair()
		version := w.BeginRotation(bot, "")
		w.Script("PutSecretValue", sandbox.Before(w.during(&fresh)))
		w.Always("UpdateSecretVersionStage", broken)
		w.contains(fmt.Sprint(w.Step(w.Context(), w.Invoke, bot, version, "createSecret")), "not current yet")
		w.Always("UpdateSecretVersionStage", nil)
		w.Edit(bot, func(s *sandbox.Secret) { delete(s.Tags, "revoker:rotation") })
		w.contains(fmt.Sprint(w.Step(w.Context(), w.Invoke, bot, version, "createSecret")), "--move-to-version-id "+version)
		w.same(w.Value(bot, "AWSCURRENT"), fresh)
	})
}

func TestAnErrorDuringARotationIsNotTakenForADeletion(t *testing.T) {
	for _, code := range []string{"ResourceNotFoundException", "InvalidRequestException"} {
		scenario(t, func(w world) {
			w.storedPair()
			w.Script("PutSecretValue", sandbox.After(func() { w.Script("DescribeSecret", awsSays(code)) }))
			w.same(w.rotate(), nil)
			w.same([]any{w.tokensOf(bot), w.sent()}, []any{w.renewed(), []string{}})
		})
	}
}

func TestThePairOfASecretThatIsDeletedForGoodDuringItsRotationIsRevoked(t *testing.T) {
	scenario(t, func(w world) {
		w.storedPair()
		w.Script("oauth.v2.access", sandbox.After(func() {
			for _, call := range []string{"DescribeSecret", "GetSecretValue", "PutSecretValue"} {
				w.Always(call, awsSays("ResourceNotFoundException"))
			}
		}))
		w.contains(fmt.Sprint(w.rotate()), "the new pair was revoked")
		w.same(w.renewed(), []string{})
	})
}
