package simulation

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// This file has what a third of the runs add: a second account and a second region.

const (
	copied    = "slack/copy"  // has a token of the target's
	lone      = "slack/lone"  // has the only copy of a token of the target's user
	vault     = "slack/vault" // is protected during the run
	vaultCopy = "slack/spare" // has the vault's token, at home
)

// places says where each secret is. In a run with one account, all is at home.
type places struct {
	placeSettings                                  map[string]string
	site, guardSite, copySite, loneSite, vaultSite *sandbox.Place // site is the target's
	named                                          *sandbox.Place // where requests name the target: its site, or its replica's

	scattered                        map[string]string // the one token of each secret that storeInPlaces adds, by place and name
	copyToken, loneToken, vaultToken string
	unreadToken                      string // is in a value of the vault's that no sweep could read

	roleAnsweredAt time.Time // the last AssumeRole, which the functions share
	hanging        string    // the account or place that gives no answer
	wasShutOut     bool      // a place has refused a call in a way that lasts
	everUnlisted   bool      // the other account has been out of the organisation
	filledAt       time.Time // when a sweep first wrote to the table which places it has
	tabledAt       time.Time // when the table was last sure to have what the target protects
	incident       string    // the id of GitGuardian's accepted request about the lone token

	vaultUntagged sandbox.Secret // the vault before it was protected
	vaultTaggedAt time.Time
	vaultLocked   time.Time // when `revoker protect` said that the vault is protected
}

func choosePlaces(box *sandbox.Sandbox, dice *rand.Rand, rotating bool) places {
	p := places{site: box.Place, named: box.Place, guardSite: box.Place, scattered: map[string]string{}}
	if dice.IntN(3) > 0 && !*organizations {
		return p
	}
	p.placeSettings = box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{sandbox.OtherRegion}})
	p.placeSettings["REVOKER_ACCOUNTS"] = pick(dice, sandbox.OtherAccount, "organization")
	away := []*sandbox.Place{
		box.In(sandbox.OtherAccount, sandbox.Region), box.In(sandbox.OtherAccount, sandbox.OtherRegion),
		box.In(sandbox.Account, sandbox.OtherRegion),
	}
	dice.Shuffle(len(away), func(i, j int) { away[i], away[j] = away[j], away[i] })
	if !rotating { // rotation stays at home
		p.site = pick(dice, box.Place, away[0], away[0])
	}
	p.guardSite = pick(dice, box.Place, away[0], away[1], away[1])
	p.copySite = pick(dice, box.Place, away[0], away[1])
	p.loneSite = pick(dice, away[0], away[1])
	p.vaultSite = away[2]
	p.vaultSite.Lag = 5 * time.Minute
	p.named = p.site
	account, region, _ := strings.Cut(p.site.String(), "/")
	beside := box.In(account, map[string]string{sandbox.Region: sandbox.OtherRegion, sandbox.OtherRegion: sandbox.Region}[region])
	if !rotating && beside != p.vaultSite && dice.IntN(3) == 0 {
		p.named = beside
	}
	return p
}

func (p *places) isOrganization() bool { return p.placeSettings != nil }

func placeOf(call sandbox.Call) string { return call.Account + "/" + call.Region }

// nameIn returns the name of the secret that a call is about.
func nameIn(call sandbox.Call) string {
	_, suffixed, isARN := strings.Cut(call.Input.SecretID, ":secret:")
	if isARN {
		return suffixed[:strings.LastIndex(suffixed, "-")]
	}
	return call.Input.SecretID
}

func (w *world) isAboutTarget(call sandbox.Call) bool {
	return nameIn(call) == target && placeOf(call) == w.site.String()
}

// targetID is how a request names the target.
func (w *world) targetID() string {
	if w.named == w.Place {
		return target
	}
	return w.named.Secret(target).ARN
}

// isAboutNamed reports whether the call is about the target, or its replica, in the place that requests name.
func (w *world) isAboutNamed(call sandbox.Call) bool {
	return nameIn(call) == target && placeOf(call) == w.named.String()
}

// personID owns the target's user tokens. In Slack no person has the id of a bot.
const personID = "U0003"

// ownerOf returns the id of the person for a user's token, and that of the target's bot for anything else.
func ownerOf(token string) string {
	if strings.HasPrefix(token, "xoxp-") {
		return personID
	}
	return sandbox.User
}

// tokensOf returns the Slack tokens of the target's bot or of its person, in every place.
func (w *world) tokensOf(owner string) []string {
	tokens := only(w.everyToken(), isSlacks)
	if w.loneToken != "" {
		tokens = append(tokens, w.loneToken)
	}
	return only(tokens, func(token string) bool { return ownerOf(token) == owner })
}

func (w *world) scatter(place *sandbox.Place, name, token string) {
	place.Store(name, token)
	w.scattered[place.String()+" "+name] = token
}

// storeInPlaces gives the target a namesake in another place, which a job in the wrong place would harm.
func (w *world) storeInPlaces() {
	if !w.isOrganization() {
		return
	}
	strangers := func() string { return w.Add(sandbox.IssuedToken{Value: "xoxb-", User: "U0002"}) }
	if w.named != w.site {
		_, region, _ := strings.Cut(w.named.String(), "/")
		w.site.Replicate(target, region)
	}
	for _, place := range []*sandbox.Place{w.Place, w.vaultSite} {
		if place != w.site && place != w.named {
			w.scatter(place, target, strangers())
		}
	}
	copies := only(w.tokensIn(w.site.Value(target, "AWSCURRENT")), func(token string) bool { return isSlacks(token) && isLongLived(token) })
	if len(copies) > 0 {
		w.copyToken = copies[0]
		w.scatter(w.copySite, copied, w.copyToken)
	}
	w.loneToken, w.vaultToken = w.Token("xoxb-"), strangers()
	w.scatter(w.loneSite, lone, w.loneToken)
	w.scatter(w.vaultSite, vault, w.vaultToken)
	w.scatter(w.Place, vaultCopy, w.vaultToken)
	if dice := w.dice("guard"); w.guardSite.Value(guard, "AWSCURRENT") == "" && dice.IntN(2) == 0 {
		w.guardSite.Store(guard, pick(dice, append(copies, strangers(), strangers())...), "revoker:protected", "true")
		w.everProtected = true
	}
}

// sweepBeforehand fills the table in most runs. The others begin as a new stack does.
func (w *world) sweepBeforehand() {
	if !w.isOrganization() {
		return
	}
	w.EmptyTable()
	w.filledAt = time.Time{}
	if w.dice("first sweep").IntN(4) > 0 {
		w.tabledAt = time.Now()
		w.sweep("first sweep")
		w.Drain(context.Background(), w.worker("first sweep"))
		w.filledAt = time.Time{} // with every place, so nothing may go ahead without one
	}
	time.Sleep(2 * time.Minute)
}

func (w *world) sweep(name string) { _, _ = w.invoke(name, []byte(`{"action":"sweep"}`)) }

func (w *world) actInPlaces() {
	if !w.isOrganization() {
		return
	}
	dice := w.dice("actors in places")
	if dice.IntN(3) > 0 {
		w.act("administrator", w.breakPlace)
	}
	if w.hasEndDate && w.placeSettings["REVOKER_ACCOUNTS"] == "organization" && dice.IntN(2) == 0 {
		w.act("manager", w.suspendAccount)
	}
	if dice.IntN(2) == 0 {
		w.act("incident", w.reportLoneToken)
	}
	if dice.IntN(3) == 0 {
		w.act("keeper", w.protectVault)
		w.act("racing sweep", func(name string, _ *rand.Rand) { w.sweep(name) })
	}
}

// breakPlace shuts revoker out of the other account, or of one place, and later lets it back in.
func (w *world) breakPlace(name string, dice *rand.Rand) {
	place := w.In(sandbox.OtherAccount, sandbox.OtherRegion)
	trouble := pick(dice, sandbox.NoRole, sandbox.Hangs, sandbox.Policy, sandbox.NotOptedIn)
	unlock := w.lock()
	switch trouble {
	case sandbox.Hangs: // a fate, since the sandbox's own would hang with the world's lock
		w.hanging = pick(dice, sandbox.OtherAccount, place.String())
	case sandbox.NotOptedIn:
		place.Break(trouble)
	default:
		w.BreakAccount(sandbox.OtherAccount, trouble)
	}
	w.note("%s breaks the other account: %s %s", name, trouble, w.hanging)
	unlock()

	time.Sleep(pick(dice, time.Second, 30*time.Second, 20*time.Minute, 20*time.Minute)) // the longest outlasts a search's repeat
	defer w.lock()()
	w.hanging = ""
	place.Mend()
	w.MendAccount(sandbox.OtherAccount)
	w.note("%s mends it", name)
}

// suspendAccount takes the other account off the organisation's list for a while.
func (w *world) suspendAccount(name string, dice *rand.Rand) {
	other, regions := []string{sandbox.OtherAccount}, []string{sandbox.OtherRegion}
	unlock := w.lock()
	w.Organize(sandbox.Organization{Suspended: other, Regions: regions})
	w.everUnlisted = true
	w.note("%s suspends the other account", name)
	unlock()
	time.Sleep(pick(dice, 30*time.Second, 10*time.Minute))
	w.Organize(sandbox.Organization{Accounts: other, Regions: regions})
}

func (w *world) hangs(call sandbox.Call) bool {
	defer w.lock()()
	return w.hanging != "" && strings.HasPrefix(placeOf(call), w.hanging)
}

// reportLoneToken is GitGuardian, which gives only a hash, so the token can be revoked only where it is found.
func (w *world) reportLoneToken(id string, _ *rand.Rand) {
	unlock := w.lock()
	w.allow([]string{w.loneToken})
	unlock()
	body := trial.Incident("incident_triggered", hmslHash(w.loneToken))
	answer, err := trial.ReadAnswer(w.invoke(id, trial.Signed("gitguardian", id, body)))
	defer w.lock()()
	w.note("%s is answered %d %s %v", id, answer.Status, answer.Body, err)
	if err == nil && answer.Status == http.StatusAccepted {
		w.incident = id
	}
}

// protectVault protects a secret whose place's listing lags. After a sweep, it asks for that token's end from elsewhere.
func (w *world) protectVault(name string, dice *rand.Rand) {
	ctx, p := w.start(name, w.deployed())
	w.vaultUntagged = w.vaultSite.Secret(vault)
	if code, _ := w.execute(ctx, p, "", []string{"protect", w.vaultSite.Secret(vault).ARN}); code != 0 {
		return
	}
	unlock := w.lock()
	if !p.crashed {
		w.vaultLocked = time.Now()
	}
	unlock()
	if !p.crashed && dice.IntN(4) == 0 {
		w.hideVault(name)
		return
	}
	w.sweep(name + "'s sweep")
	time.Sleep(pick(dice, time.Millisecond, 70*time.Second))
	if dice.IntN(3) == 0 { // with other providers than the sweep's, the command reads every place beside the table
		set := w.deployed()
		set.othersOn = dice.IntN(2) == 0
		w.run(name+"'s command", set, "revoke", vaultCopy, "--yes")
		return
	}
	body := pick(dice, object{"secret_id": vaultCopy}, object{"token": w.vaultToken})
	_, _ = w.invoke(name+"'s request", trial.Signed("webhook", name, trial.JSON(body)))
}

// hideVault gives the vault a value that cannot be read, and when all is calm asks for its token's end.
func (w *world) hideVault(name string) {
	time.Sleep(time.Until(w.calm) + 25*time.Minute)
	unlock := w.lock()
	w.unreadToken = w.Add(sandbox.IssuedToken{Value: "xoxb-", User: "U0002"})
	w.vaultSite.Store(vault, w.unreadToken)
	w.vaultSite.Edit(vault, func(s *sandbox.Secret) { s.Undecryptable = true })
	w.vaultLocked = time.Time{}
	unlock()
	w.sweep(name + "'s sweep")
	_, _ = w.invoke(name+"'s request", trial.Signed("webhook", name, trial.JSON(object{"token": w.unreadToken})))
	w.vaultSite.Edit(vault, func(s *sandbox.Secret) { s.Undecryptable = false })
}

// vaultIsKnownTo is false for a command with no table, which has only the listing.
func (w *world) vaultIsKnownTo(p *process) bool {
	return !p.hasNoTable && !w.vaultLocked.IsZero() && p.began.After(w.vaultLocked) && !w.wasUnlisted(w.vaultSite)
}

// observePlaces needs the lock.
func (w *world) observePlaces(p *process, call sandbox.Call, reply sandbox.Reply) {
	isServed := reply.Status == http.StatusOK
	refusals := []string{"AccessDeniedException", "UnrecognizedClientException"}
	switch {
	case call.Name == "AssumeRole" && call.Account != sandbox.OtherAccount:
		w.fail("3: a role was assumed in %s (%s)", call.Account, p.name)
	case call.Name == "PutItem" && isServed && call.Input.Item.Text("id") == "places":
		w.filledAt = cmp.Or(w.filledAt, call.At)
	case call.Name == "TagResource" && isServed && nameIn(call) == vault:
		w.vaultTaggedAt = cmp.Or(w.vaultTaggedAt, time.Now())
	case reply.Status == http.StatusForbidden && call.Name == "AssumeRole", slices.Contains(refusals, reply.Header["X-Amzn-ErrorType"]):
		w.wasShutOut = true
	}
}

// checkPlaces is that a place that failed never counted as clean, and was searched when it came back.
func (w *world) checkPlaces(endings map[string][]string) {
	if !w.isOrganization() || w.everUnlisted || w.hasLongOutage {
		return
	}
	isPlain := w.people == 0 && w.strayRate == 0 // no setting changes, and every answer of Slack's is clear
	if w.incident != "" && isPlain && w.Live(w.loneToken) {
		w.fail("4: the token of an accepted incident is still live in %s: %v", w.loneSite, endings[w.incident])
	}
	if w.incident != "" && slices.Contains(endings[w.incident], "not_found") && w.Live(w.loneToken) {
		w.fail("doubt: the incident's token was not found, but it is in %s", w.loneSite)
	}
	for _, r := range w.requests {
		isFollowed := r.accepted && r.byValue() && r.leaked == w.copyToken && slices.Contains(endings[r.id], "revoked")
		wasRefused := w.everProtected && slices.Contains(endings[r.id], "protected") // the target holds the token too
		if isFollowed && !wasRefused && isPlain && w.faultRate == 0 && w.copySite.Secret(copied).Deleted.IsZero() {
			w.fail("4: %s revoked a leaked token, but its copy in %s was never cleaned up", r.id, w.copySite)
		}
	}
}
