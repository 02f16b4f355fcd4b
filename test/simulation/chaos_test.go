package simulation

import (
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"revoker/internal/sandbox"
)

// dice returns randomness that depends on the seed and the words alone, not on which goroutine asks first.
func (w *world) dice(words ...any) *rand.Rand {
	hash := fnv.New64a()
	_, _ = fmt.Fprint(hash, words...)
	return rand.New(rand.NewPCG(uint64(w.seed), hash.Sum64()))
}

func pick[T any](dice *rand.Rand, choices ...T) T { return choices[dice.IntN(len(choices))] }

// strayAnswers are what a provider says of a token that it does not know, and now and then of a live one.
var strayAnswers = map[string]sandbox.Reply{
	"auth.test":        sandbox.SlackError("invalid_auth"),
	"auth.revoke":      sandbox.SlackError("invalid_auth"),
	"github.test":      {Status: http.StatusUnauthorized, Body: object{"message": "Bad credentials"}},
	"gitlab.test":      {Status: http.StatusUnauthorized, Body: object{"message": "401 Unauthorized"}},
	"gitlab.revoke":    {Status: http.StatusUnauthorized, Body: object{"message": "401 Unauthorized"}},
	"huggingface.test": {Status: http.StatusUnauthorized, Body: object{"error": "Invalid credentials in Authorization header"}},
}

var proxyRefusal = sandbox.Reply{Status: http.StatusUnauthorized, Body: object{"message": "Sign in to the proxy.", "error": "no_session"}}

// fateOf says what goes wrong with a call, or "".
func (w *world) fateOf(call sandbox.Call, dice *rand.Rand) string {
	_, mayStray := strayAnswers[call.Name]
	isOut := strings.HasPrefix(call.Name, w.outage) || isOrganizations(call.Name) && isOrganizations(w.outage)
	switch {
	case time.Now().Before(w.outageEnds) && isOut:
		return "error"
	case time.Now().Before(w.hiddenUntil) && nameIn(call) == target:
		return "error"
	case w.hangs(call):
		return "hang"
	case !time.Now().Before(w.calm):
		return ""
	case dice.Float64() < w.faultRate:
		return pick(dice, "error", "error", "error", "limit", "lost", "late", "hang", "crash before", "crash after")
	case dice.Float64() >= w.strayRate:
		return ""
	case mayStray:
		return pick(dice, "stray", "stray", "proxy")
	case call.Name == "GetSecretValue" && strings.Contains(call.Input.SecretID, guard):
		return "invalid"
	}
	return ""
}

// interfere gives every call a latency, and some a fault or a crash, before or after they take effect.
func (w *world) interfere(ctx context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
	p, _ := ctx.Value(processKey{}).(*process)
	reply := w.carry(ctx, p, call, serve)
	w.returned(p, call, reply.Status == http.StatusOK && ctx.Err() == nil)
	return reply
}

func (w *world) carry(ctx context.Context, p *process, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
	in := call.Input
	name := in.SecretID[strings.LastIndex(in.SecretID, ":")+1:]
	what := strings.Join(strings.Fields(fmt.Sprint(call.Name, " ", call.Token, " ", name, " ", in.VersionStage, " ", in.VersionID)), " ")
	if w.isOrganization() && !isToProvider(call) {
		what += " in " + placeOf(call)
	}
	what += in.Item.Text("id") + in.Key.Text("id")
	dice := w.dice(p.name, what, w.count(p, what))
	unlock := w.lock()
	crashed := p.crashed
	unlock()
	if crashed { // a command goes on after its context has ended
		return sandbox.Reply{}
	}
	w.sent(p, call)

	fate := w.fateOf(call, dice)
	apply := func() sandbox.Reply {
		if call.Name == "PutSecretValue" || call.Name == "UpdateSecretVersionStage" {
			w.stepAside()
		}
		defer w.lock()()
		before := w.site.Value(target, "AWSCURRENT")
		reply := w.perhapsStale(p, call, serve(), dice)
		w.note("%s: %s %s -> %d %s %v", p.name, what, fate, reply.Status, saying(call, reply), in.Tags)
		w.observe(p, call, reply, fate == "lost")
		w.checkCurrentValue(before)
		return reply
	}
	travel := func() { time.Sleep(time.Duration(dice.Int64N(int64(w.latency)))) }

	travel()
	defer travel()
	// Left to chance, a new value seldom lands just before the calls that it matters most to.
	if time.Now().Before(w.calm) && dice.IntN(4) == 0 {
		switch call.Name {
		case "DeleteSecret", "UpdateSecretVersionStage", "PutSecretValue":
			w.store("a quick operator", dice)
		case "oauth.v2.access": // so that the rotation has to merge
			w.edit("a quick operator", dice)
		}
	}
	if refusal, ok := refusalOf(call, fate, dice); ok && ctx.Err() == nil {
		return w.refuse(p, call, what+" "+fate, refusal)
	}
	switch {
	case ctx.Err() != nil:
		return sandbox.Reply{}
	case fate == "hang":
		ctx, cancel := context.WithTimeout(ctx, 5*time.Minute) // then the connection breaks; a command's listing has no time limit
		defer cancel()
		return sandbox.Hang(ctx, call, serve)
	case fate == "lost":
		apply()
		return sandbox.Reply{}
	case fate == "late" && !isToProvider(call): // the caller has given up before the call takes effect
		delay := time.Duration(dice.Int64N(int64(time.Second)))
		w.late.Go(func() { time.Sleep(delay); apply() })
		return sandbox.Reply{}
	case fate == "crash before":
		return w.crash(p, what)
	case fate == "crash after":
		apply()
		return w.crash(p, what)
	}
	return apply()
}

// perhapsStale gives a description from before a write of the last seconds, now and then. It needs the lock.
// The target's is stale only in its versions, and only for a first look: what follows relies on the manual's word that it is not.
func (w *world) perhapsStale(p *process, call sandbox.Call, reply sandbox.Reply, dice *rand.Rand) sandbox.Reply {
	if call.Name != "DescribeSecret" || reply.Status != http.StatusOK || dice.IntN(2) == 0 {
		return reply
	}
	if nameIn(call) == vault && time.Since(w.vaultTaggedAt) < 5*time.Second {
		w.note("%s gets a stale description of the vault", p.name)
		return w.vaultUntagged.Described()
	}
	isFirstLook := p.namesTarget() && !p.sawTarget && w.isAboutTarget(call) && w.named == w.site
	isReadable := w.faultRate == 0 && time.Now().After(w.outageEnds) && !w.isOrganization()
	if !isFirstLook || !isReadable || time.Since(w.storedAt) > time.Second || w.currentAt.After(w.storedAt) {
		return reply
	}
	stale := w.site.Secret(target)
	stale.Stages = w.stagesBefore
	w.gaveStaleDescription = true
	w.note("%s gets a stale description of the target", p.name)
	return stale.Described()
}

func isToProvider(call sandbox.Call) bool { return strings.Contains(call.Name, ".") }

// refusalOf returns the answer of a fate that keeps the call from taking effect.
func refusalOf(call sandbox.Call, fate string, dice *rand.Rand) (reply sandbox.Reply, ok bool) {
	isSlack := strings.HasPrefix(call.Name, "auth.") || strings.HasPrefix(call.Name, "oauth.")
	switch {
	case fate == "error" && isSlack:
		return sandbox.SlackError(pick(dice, "internal_error", "service_unavailable", "fatal_error")), true
	case fate == "limit" && isToProvider(call):
		return sandbox.RateLimited(30 * time.Second), true
	case fate == "error", fate == "limit":
		return sandbox.AWSError("InternalServiceError", ""), true
	case fate == "stray":
		return strayAnswers[call.Name], true
	case fate == "proxy":
		return proxyRefusal, true
	case fate == "invalid":
		return sandbox.AWSError("InvalidRequestException", "The request is not valid in the resource's current state."), true
	}
	return sandbox.Reply{}, false
}

func (w *world) refuse(p *process, call sandbox.Call, what string, reply sandbox.Reply) sandbox.Reply {
	defer w.lock()()
	w.note("%s: %s -> %d %s", p.name, what, reply.Status, saying(call, reply))
	w.hear(p, call, reply)
	w.wasShutOut = w.wasShutOut || reply.Header["X-Amzn-ErrorType"] == "InvalidRequestException"
	return reply
}

func (w *world) crash(p *process, what string) sandbox.Reply {
	defer w.lock()()
	p.crashed = true
	p.kill()
	w.note("%s crashes at %s", p.name, what)
	return sandbox.Reply{}
}
