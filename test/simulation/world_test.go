package simulation

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

const (
	target = "slack/target"
	guard  = "slack/protected"
)

// A world is one run: a secret that everything happens to, and some that nothing may happen to.
type world struct {
	*trial.Trial
	away *sandbox.Sandbox // at otherHost
	seed int
	places
	script *rand.Rand // for setting up
	actors sync.WaitGroup
	late   sync.WaitGroup // calls that are still to take effect; wait for it only while nothing else runs

	began, calm, outageEnds time.Time
	hiddenUntil             time.Time // every call about the target fails until then
	outage                  string    // the calls that all fail until outageEnds
	faultRate, strayRate    float64
	latency                 time.Duration
	rotating, grace         bool
	mixed                   bool // the values hold other providers' tokens
	hasEndDate              bool
	hasLongOutage           bool // which outlasts the queue's tries
	people                  int

	mutex      sync.Mutex
	events     []string
	broken     []string
	terminal   string   // all that the commands have printed
	settings   settings // the stack's
	deployment *deployment

	requests   []*request
	allowed    map[string]bool      // tokens that some request is about
	renewals   map[string]*renewal  // by each token that it gave
	words      map[string][]word    // by token
	cameBack   map[string]time.Time // by token
	concluders map[string]*process  // by request, the last that published its tokens' death

	versions     []version
	storedAt     time.Time         // when a person last stored a value
	stagesBefore map[string]string // that
	switchedAt   time.Time         // when a person last made another version current
	currentAt    time.Time         // when the current value became so
	protectedAt  time.Time         // zero while the target is not protected
	lastDeleted  time.Time         // when it was last deleted or restored
	removedAt    time.Time         // when a person last deleted it
	deleter      *process          // nil for a person

	protecting, protected      int // how many runs of `revoker protect` have begun, and ended
	gaveStaleDescription       bool
	everReconfigured           bool // with other providers
	everTrusted, everProtected bool
	othersOffAt                time.Time // when the stack was last deployed with only Slack on
}

func newWorld(t *testing.T, seed int) *world {
	w := &world{
		seed: seed, began: time.Now(), allowed: map[string]bool{}, renewals: map[string]*renewal{},
		words: map[string][]word{}, cameBack: map[string]time.Time{}, concluders: map[string]*process{},
	}
	w.script = w.dice("script")
	w.rotating, w.grace, w.mixed = w.script.IntN(5) < 2, w.script.IntN(3) == 0, w.script.IntN(3) == 0
	w.people = pick(w.script, 0, 0, 1, 2, 3)
	w.hasEndDate = w.script.IntN(4) == 0
	w.settings.othersOn = w.mixed && w.script.IntN(4) > 0
	box := sandbox.New()
	w.places = choosePlaces(box, w.dice("places"), w.rotating)
	variables := w.settings.variables()
	maps.Copy(variables, w.placeSettings)
	if w.grace {
		variables["REVOKER_ROTATION_GRACE"] = "0s"
	}
	var err error
	if w.Trial, err = trial.New(box, variables); err != nil {
		t.Fatal(err)
	}
	w.deployment = &deployment{}
	w.away = w.AddHost(otherHost)
	w.RefreshGrace, w.GitHubDelay = pick(w.script, 0, time.Minute), pick(w.script, 0, 3*time.Second, time.Minute)
	w.latency = pick(w.script, 20*time.Millisecond, 200*time.Millisecond)
	w.Always(sandbox.Any, w.interfere)
	w.away.Always(sandbox.Any, w.interfere)
	w.storeHistory()
	w.storeOthers()
	w.storeInPlaces()
	time.Sleep(7 * time.Minute)
	w.sweepBeforehand()

	w.faultRate, w.strayRate = pick(w.script, 0, 0.03, 0.1, 0.3), pick(w.script, 0, 0, 0.1, 0.4)
	w.calm = time.Now().Add(pick(w.script, 5*time.Second, 2*time.Minute))
	w.outage = pick(w.script, "auth.", "auth.", "GetSecretValue", "DescribeSecret", "TagResource",
		"DeleteSecret", "ListSecrets", "SendMessage")
	w.outageEnds = time.Now().Add(pick(w.script, 0, 0, time.Second, 20*time.Second))
	if dice := w.dice("outage"); w.isOrganization() && dice.IntN(2) == 0 {
		w.outage = pick(dice, "Query", "Query", "PutItem", "AssumeRole", "ListAccounts")
	}
	if w.script.IntN(200) == 0 { // long enough for the dead-letter queue
		w.outage, w.outageEnds = "auth.revoke", time.Now().Add(20*time.Hour)
		w.hasLongOutage = true
	}
	return w
}

// storeHistory gives the target up to four versions, of which two at most keep a label.
func (w *world) storeHistory() {
	replacements := pick(w.script, 0, 0, 1, 1, 2, 3)
	switch {
	case replacements > 0:
		w.put("history", w.oldValue(w.script))
	case w.script.IntN(8) == 0:
		w.put("history", `{"bot":{"token":""}}`)
	default:
		w.put("history", w.newValue(w.script))
	}
	w.verifyNowAndThen("verify0")
	for n := range replacements {
		old, longAgo := w.tokensIn(w.site.Value(target, "AWSCURRENT")), w.script.IntN(4) == 0
		time.Sleep(time.Second)
		w.store("history", w.script)
		cleanedUp := w.script.IntN(2) == 0
		for _, token := range without(old, w.tokensIn(w.site.Value(target, "AWSCURRENT"))) {
			if cleanedUp {
				w.Kill(token, "token_revoked")
			}
		}
		if longAgo {
			time.Sleep(13 * time.Hour)
		}
		w.verifyNowAndThen(fmt.Sprint("verify", n+1))
	}
	if w.script.IntN(6) == 0 {
		time.Sleep(time.Second)
		w.stage("history", w.newValue(w.script))
	}
	if w.people > 0 && w.script.IntN(10) == 0 {
		w.site.Edit(target, func(s *sandbox.Secret) { s.Tags["revoker:protected"] = "true" })
		w.noteProtection()
	}
}

// verifyNowAndThen lets the daily schedule see the tokens live, where that is most likely to mislead revoker later.
func (w *world) verifyNowAndThen(name string) {
	if w.settings.othersOn && w.script.IntN(2) == 0 {
		_, _ = w.invoke(name, []byte(`{"action":"verify"}`))
		w.Drain(context.Background(), w.worker(name))
	}
}

// storeOthers stores the secrets that nothing may happen to. The protected one may hold a copy of a token of the target's.
func (w *world) storeOthers() {
	strangers := func() string { return w.Add(sandbox.IssuedToken{Value: "xoxb-", User: "U0002"}) }
	w.Store("slack/neighbour", strangers())
	w.Store("other/stranger", strangers())
	w.Store("slack/client", trial.JSON(object{"client_id": sandbox.ClientID, "client_secret": sandbox.ClientSecret}))
	copies := only(w.tokensIn(w.site.Value(target, "AWSCURRENT")), func(token string) bool { return isSlacks(token) && isLongLived(token) })
	switch n := w.script.IntN(16); {
	case n == 0 && len(copies) > 0:
		w.guardSite.Store(guard, copies[0], "revoker:protected", "true")
		w.everProtected = true
	case n < 4:
		w.guardSite.Store(guard, strangers(), "revoker:protected", "true")
	}
}

func (w *world) lock() (unlock func()) {
	w.mutex.Lock()
	return w.mutex.Unlock
}

// note and fail need the lock.
func (w *world) note(format string, args ...any) {
	w.events = append(w.events, fmt.Sprintf("%16.9f ", time.Since(w.began).Seconds())+fmt.Sprintf(format, args...))
}

func (w *world) fail(format string, args ...any) {
	w.broken = append(w.broken, fmt.Sprintf(format, args...))
	w.note("BROKEN: "+format, args...)
}

func (w *world) story() string {
	return strings.Join(slices.Sorted(slices.Values(w.events)), "\n") + "\n" + fmt.Sprint(w.site.Secret(target))
}

// act has an actor begin at a random moment of the busy time.
func (w *world) act(name string, do func(name string, dice *rand.Rand)) {
	dice := w.dice(name)
	w.actors.Go(func() {
		time.Sleep(time.Duration(dice.Int64N(int64(w.latency * time.Duration(pick(dice, 6, 12, 12, 300))))))
		do(name, dice)
	})
}

func (w *world) play() {
	for n := range 1 + w.script.IntN(3) {
		w.act(fmt.Sprint("request", n), w.request)
	}
	for n := range pick(w.script, 0, 1, 1, 2) {
		w.act(fmt.Sprint("operator", n), pick(w.script, w.store, w.store, w.switchVersion))
	}
	for n := range w.people {
		w.act(fmt.Sprint("person", n), w.person)
	}
	if w.rotating {
		w.site.Edit(target, func(s *sandbox.Secret) { s.Tags["revoker:client"] = "slack/client" })
		w.act("rotation", w.rotate)
	}
	if action := pick(w.script, "", "", "sweep", "verify"); action != "" {
		w.act(action, func(name string, _ *rand.Rand) { _, _ = w.invoke(name, []byte(`{"action":"`+action+`"}`)) })
	}
	w.actInPlaces()
	w.actOnEndDate()
	if w.dice("hidden").IntN(6) == 0 {
		w.hiddenUntil = time.Now().Add(30 * time.Second)
		w.act("owner", w.changeUnseen)
	}

	ctx, stop := context.WithCancel(context.Background())
	var workers sync.WaitGroup
	for n := range 2 {
		workers.Go(func() { w.work(ctx, fmt.Sprint("worker", n)) })
	}
	w.actors.Wait()
	time.Sleep(time.Until(w.calm))
	stop()
	workers.Wait()
	w.late.Wait()

	// What is left is done in calm, as the queue and the next sweep would.
	w.Drain(context.Background(), w.worker("drain"))
	if w.faultRate == 0 { // with no crash, nothing may be left for the sweep to restore
		unlock := w.lock()
		w.checkDeletion(time.Now())
		unlock()
	}
	w.sweepInCalm("last sweep")
	if w.hasEndDate {
		w.sweepInCalm("very last sweep")
		w.checkEndDate()
	}
	if w.people > 0 || w.strayRate > 0 {
		w.lookBack("latecomer", w.dice("latecomer"))
		w.Drain(context.Background(), w.worker("latecomer's drain"))
	}
	w.late.Wait()
}

// sweepInCalm waits for what the functions have cached to expire, as a schedule does.
func (w *world) sweepInCalm(name string) {
	time.Sleep(2 * time.Minute)
	w.sweep(name)
	w.Drain(context.Background(), w.worker(name+"'s drain"))
}

// check looks at the end of the run.
func (w *world) check() {
	defer w.lock()()
	w.checkDeletion(time.Now())
	w.checkRequests()
	w.checkRotation()
	w.checkSecrecy()
}
