package rules_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/token"
)

func unread(s rules.Snapshot, version string, err error) rules.Snapshot {
	s.Unread = map[string]error{version: err}
	return s
}

func TestWhenASecretIsDeleted(t *testing.T) {
	one := func(change func(*rules.Snapshot)) rules.Snapshot { return with(stored("$bot1"), change) }
	const deleted = ""
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		said   string
		want   string // a part of the reason
	}{
		"it holds only dead tokens":                     {stored("$bot1\n$user1"), whole, "user1=dead", deleted},
		"and an installation's metadata":                {stored(`{"team_id":"T1","bot_token":"$bot1"}`), whole, "", deleted},
		"and a placeholder":                             {stored("$bot1\n$example"), listed("bot1"), "example=ignored", deleted},
		"and a dead older token":                        {stored("$bot1", "$bot2"), whole, "bot1=dead", deleted},
		"its owner overrules the setting":               {tagged(one(func(s *rules.Snapshot) { s.Settings.Delete = false }), "on-revoked", "delete"), whole, "", deleted},
		"only the previous value is revoked":            {stored("$bot1", "$bot2"), previous, "", "its current value is in use"},
		"a new value was stored":                        {with(stored("$bot1", "$bot2"), func(s *rules.Snapshot) { s.Pin = job.Pin{Current: "v1"} }), whole, "", "someone changed its value after the request arr"},
		"it holds another token":                        {stored("a=$bot1\nb=$user1"), key("a"), "", "which were not revoked"},
		"a placeholder turns out live":                  {stored("$bot1\n$example"), listed("bot1"), "", "which were not revoked"},
		"its owner says mark":                           {tagged(stored("$bot1"), "on-revoked", "mark"), whole, "", "its tag revoker:on-revoked says so"},
		"the setting says mark":                         {one(func(s *rules.Snapshot) { s.Settings.Delete = false }), whole, "", "REVOKER_ON_REVOKED is mark"},
		"it holds a password":                           {stored("$bot1\npassword=x"), whole, "", "holds more than"},
		"AWSPENDING holds a password":                   {with(stored("password=x", "$bot1"), func(s *rules.Snapshot) { s.Stages["v1"] = []string{secret.Pending} }), whole, "", "holds more than"},
		"an older version holds a password":             {stored("bot=$bot1\npassword=hunter2", "bot=$bot1"), whole, "", "holds more than"},
		"or a word that is no token's stand-in":         {stored("password=changeme", "bot=$bot1"), whole, "", "holds more than"},
		"or a webhook URL":                              {stored("$hook", "$bot1"), whole, "", "holds more than"},
		"or a value with a digit, where a token is now": {stored("bot=hunter2", "bot=$bot1"), whole, "", "holds more than"},
		"a word whose place a token took":               {stored("bot=changeme", "bot=$bot1"), whole, "", deleted},
		"a bare word before the first value":            {stored("CHANGE_ME", "bot=$bot1"), whole, "", deleted},
		"the other token is dead too":                   {stored("a=$bot1\nb=$user1"), key("a"), "user1=dead", deleted},
		"the tags call a live token dead":               {tagged(stored("a=$bot1\nb=$user1"), "dead:1", "#user1"), key("a"), "", "which were not revoked"},
		"or one in an older version":                    {tagged(stored("$bot1", "$bot2"), "dead:1", "#bot1"), whole, "", "that is not known to be dead"},
		"an older refresh token is used up":             {renewedOnce(), key("token"), "access1=dead refresh1=unchecked", deleted},
		"a person stored another pair over it":          {stored(pair(1), pair(2)), key("token"), "access1=dead refresh1=unchecked", "that is not known to be dead"},
		"a person replaced it":                          {stored(pair(1), "token=$bot1"), key("token"), "access1=dead refresh1=unchecked", "that is not known to be dead"},
		"it is a replica":                               {one(func(s *rules.Snapshot) { s.IsReplica = true }), whole, "", "it is a replica, which takes no tags"},
		"it has replicas":                               {one(func(s *rules.Snapshot) { s.HasReplicas = true }), whole, "", "it has replicas"},
		"a service owns it":                             {one(func(s *rules.Snapshot) { s.Owner = "events" }), whole, "", "the service"},
		"a stack owns it":                               {one(func(s *rules.Snapshot) { s.Tags["aws:cloudformation:stack-name"] = "app" }), whole, "", "a CloudFormation stack owns it"},
		"a version cannot be read":                      {unread(stored("$bot1"), "v0", fault.ErrDenied), whole, "", "its older versions could not all be read"},
		"another request is not finished":               {tagged(stored("$bot1"), "wanted:1", "#bot2"), whole, "", "an older version holds a token that an earlier r"},
		"AWSPREVIOUS holds a live token":                {stored("$bot1", "$bot2"), whole, "", "that is not known to be dead"},
		"an unlabelled version holds one":               {stored("%bot1", "$bot2", "$bot2"), whole, "bot1=unconfirmed", "that is not known to be dead"},
		"a token may be live":                           {stored("$bot1"), whole, "bot1=refused", "a token may still be live"},
		"it has no room for tags": {one(func(s *rules.Snapshot) {
			for n := range 50 {
				s.Tags[fmt.Sprint(n)] = "x"
			}
		}), whole, "", "it has no room for revoker's tags"},
	} {
		plan := rules.Decide(c.secret, task(c.which), verdicts(c.secret, task(c.which), c.said))
		same(t, name, []any{part(string(plan.Keep.Reason), c.want), plan.Delete}, []any{c.want, c.want == deleted})
	}
}

func TestTheWorstVerdictIsTheOutcomeAndTheStatus(t *testing.T) {
	const two = "a=$bot1\nb=$user1"
	down := errors.New("down")
	setAside := with(stored(pair(1), pair(2)), func(s *rules.Snapshot) {
		s.Stages["v1"] = []string{"revoker-set-aside"}
		s.Pin = rules.PinOf(s.Description)
	})
	for name, c := range map[string]struct {
		secret     rules.Snapshot
		which      job.Which
		said, want string // the outcome, the status, and whether another try is needed
	}{
		"pending over refused":                 {stored(two), whole, "bot1=refused user1=pending", "pending pending true"},
		"refused over unconfirmed":             {stored(two), whole, "bot1=unconfirmed user1=refused", "refused refused false"},
		"unconfirmed over revoked":             {stored(two), whole, "bot1=unconfirmed", "unconfirmed unconfirmed false"},
		"unsupported over revoked":             {stored("$bot1\n$session"), whole, "session=unsupported", "unsupported partial false"},
		"unsupported alone":                    {stored("$session"), whole, "session=unsupported", "unsupported  false"},
		"revoked over dead":                    {stored(two), whole, "bot1=dead", "revoked revoked false"},
		"all dead":                             {stored(two), whole, "bot1=dead user1=dead", "already_revoked revoked false"},
		"a spent token's refusal":              {renewedOnce(), whole, "refresh1=refused", "revoked revoked false"},
		"one under another pair":               {stored(pair(1), pair(2)), whole, "refresh1=refused", "refused refused false"},
		"invalid_auth for that":                {stored(pair(1), pair(2)), whole, "refresh1=unconfirmed", "revoked revoked false"},
		"invalid_auth with no pair over it":    {stored(pair(1), "$bot1"), whole, "refresh1=unconfirmed", "unconfirmed unconfirmed false"},
		"a replaced one's refusal":             {stored(pair(1), "$bot1"), whole, "refresh1=refused", "refused refused false"},
		"a set-aside one's refusal":            {setAside, whole, "refresh1=unconfirmed", "unconfirmed unconfirmed false"},
		"that refusal alone":                   {stored("$refresh1", "$bot1"), previous, "refresh1=refused", "refused  false"},
		"some of the tokens":                   {stored(two), key("a"), "", "revoked partial false"},
		"beside a pending request":             {tagged(stored(two), "status", "pending", "version", "v1", "wanted:1", "#user1"), key("a"), "", "revoked pending false"},
		"verify had called it dead":            {tagged(stored("$bot1"), "status", "dead", "version", "v1"), whole, "bot1=unconfirmed", "already_revoked revoked false"},
		"only a placeholder":                   {tagged(stored("$example"), "status", "pending", "version", "v1"), whole, "example=ignored", "no_token  false"},
		"only in another version":              {tagged(stored("$access1", "x"), "status", "pending", "version", "v2"), whole, "", "revoked  false"},
		"nothing at the key":                   {stored(two), key("c"), "", "no_token  false"},
		"nothing replaced":                     {stored(two), previous, "", "no_token  false"},
		"no list of versions":                  {unread(stored("$bot1"), "", down), whole, "", "revoked revoked true"},
		"none, and it has older ones":          {unread(stored("$bot1", "$bot2"), "", down), whole, "", "pending pending true"},
		"none, and it rotates":                 {unread(stored(pair(1)), "", down), whole, "", "pending pending true"},
		"a spent one whose new pair is staged": {labelled(renewedOnce(), "v1", secret.Current, "v2", secret.Pending), listed("refresh1"), "refresh1=refused", "revoked partial false"},
	} {
		plan := rules.Decide(c.secret, task(c.which), verdicts(c.secret, task(c.which), c.said))
		same(t, name, fmt.Sprint(plan.Marked.Outcome, " ", tags.CurrentStatus(plan.Changes.Applied()).Status, " ", plan.Marked.Unfinished), c.want)
	}
}

func TestADryRunSaysWhatDecideWould(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		tested string
		want   string // the outcome, and what would become of the secret
	}{
		"live":                                {stored("$bot1"), "bot1=live", "dry_run deleted"},
		"a pair":                              {stored(pair(1)), "access1=live refresh1=unchecked", "dry_run deleted"},
		"invalid_auth":                        {stored("$bot1"), "bot1=unconfirmed", "dry_run marked"},
		"no probe can prove it":               {stored("$ghr"), "ghr=unchecked", "dry_run marked"},
		"a browser session":                   {stored("$session"), "session=unchecked", "dry_run untouched"},
		"done before":                         {tagged(stored("$bot1\nx=y"), "status", "revoked", "version", "v1"), "bot1=dead", "dry_run untouched"},
		"no answer":                           {stored("$bot1"), "bot1=pending", "dry_run "},
		"a placeholder":                       {stored("$example"), "example=ignored", "no_token "},
		"no list of versions":                 {unread(stored("$bot1"), "", errors.New("down")), "bot1=live", "pending "},
		"a refused test":                      {stored("$bot1"), "bot1=refused", "dry_run "},
		"dead, with no status yet":            {stored("$bot1\nx=y"), "bot1=dead", "dry_run marked"},
		"live, whatever its status":           {withStatus(stored("$bot1\nx=y"), "revoked", "v1"), "bot1=live", "dry_run marked"},
		"live at GitHub":                      {stored("$gh"), "gh=live", "dry_run deleted"},
		"GitHub did not answer":               {stored("$gh"), "gh=pending", "dry_run "},
		"GitHub once saw it live":             {remembering("$gh", usual, provider.Live), "gh=unconfirmed", "dry_run deleted"},
		"Slack once saw it live":              {remembering("$example", usual, provider.Live), "example=unconfirmed", "dry_run marked"},
		"no 401 can show it is a placeholder": {stored("$ghrExample"), "ghrExample=unchecked", "dry_run marked"},
	} {
		preview := rules.Preview(c.secret, task(whole), verdicts(c.secret, task(whole), c.tested))
		same(t, name, fmt.Sprint(preview.Outcome, " ", preview.Would), c.want)
	}
}

func TestTheWebhookIDIsNotedWhateverTheSecretHolds(t *testing.T) {
	for _, value := range []string{"$bot1", "$example", "nothing"} {
		same(t, value, len(rules.RecordDelivery(stored(value), task(whole), stored(value).Description).Tags()), 1)
	}
}

func TestADeletionIsUndoneForWhatCameInBetween(t *testing.T) {
	marked := stored("$bot1")
	for name, c := range map[string]struct {
		after rules.Snapshot
		want  string
	}{
		"nothing":       {stored("$bot1"), ""},
		"a new value":   {stored("$bot1", "$bot2"), "someone changed its value after the request arr"},
		"a pending one": {with(stored("$bot1"), func(s *rules.Snapshot) { s.Stages["v2"] = []string{secret.Pending} }), "someone changed its value after the request arr"},
		"protection":    {tagged(stored("$bot1"), "protected", "true"), "someone protected it meanwhile"},
	} {
		same(t, name, part(string(rules.WhyUndo(marked.Description, c.after.Description)), c.want), c.want)
	}
	same(t, "stands", []bool{rules.DeletionIsRight(marked.Description), rules.DeletionIsRight(tagged(marked, "status", "revoked", "version", "v1").Description)}, []bool{false, true})
}

func TestADeletedSecretIsDeadOnlyIfItsTagsSaySo(t *testing.T) {
	named := job.Progress{Pin: job.Pin{Current: "v1"}, Named: []string{fill("#bot1")}}
	for name, c := range map[string]struct {
		secret   rules.Snapshot
		progress job.Progress
		want     job.Outcome
	}{
		"no tags":                       {stored("$bot1"), job.Progress{}, job.Unconfirmed},
		"revoker deleted it":            {tagged(stored("$bot1"), "deleting", "v1"), job.Progress{}, job.AlreadyRevoked},
		"for an older value":            {tagged(stored("$bot1", "$bot2"), "deleting", "v1"), job.Progress{}, job.Unconfirmed},
		"the first release kept it":     {tagged(stored("$bot1"), "status", "revoked", "version", "v1", "kept", "more"), job.Progress{}, job.Unconfirmed},
		"the job's own tokens are dead": {tagged(stored("$bot1", "$bot2"), "dead:1", "#bot1"), named, job.AlreadyRevoked},
		"but they were renewed":         {tagged(stored("$bot1", "$bot2"), "dead:1", "#bot1", "rotation", rotatedFrom("v1", "v3")), named, job.Unconfirmed},
		"one came after the deletion was undone": {with(tagged(stored("$bot1", "$bot2"), "deleting", "v1"), func(s *rules.Snapshot) {
			s.Stages = map[string][]string{"v1": {secret.Current}, "v2": {secret.Previous}}
		}), job.Progress{}, job.Unconfirmed},
		"a value came after the job": {with(tagged(stored("$bot1"), "deleting", "v1"), func(s *rules.Snapshot) { storedAt(s, "v1", time.Second) }), job.Progress{}, job.Superseded},
	} {
		same(t, name, rules.OnDeleted(c.secret, rules.Task{Origin: task(whole).Origin, Progress: c.progress, Waited: true}).Outcome, c.want)
	}
}

// revoked returns the secret with the tags of a request whose tokens got that answer, under these settings.
func revoked(s rules.Snapshot, which job.Which, says provider.Evidence, set settings.Settings) rules.Snapshot {
	then := s
	then.Settings = set
	v := verdicts(then, task(which), "")
	for i, t := range v.Tokens {
		t.Heard = nil
		v.Tokens[i] = rules.Judge(t, provider.Answer{Says: says}, set, now)
	}
	s.Description = rules.Decide(then, task(which), v).Changes.Applied()
	return s
}

func TestADeletedSecretsRecordAnswersOnlyForItsOwnTokens(t *testing.T) {
	trusting := trustingSettings()
	kept := func(which job.Which) rules.Snapshot {
		return revoked(stored("a=$bot1", "a=$bot2"), which, provider.Revoked, usual)
	}
	assumed := revoked(stored("$bot1"), whole, provider.Unknown, trusting)
	anyVersion := job.Which{Mode: job.AnyVersion}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   job.Outcome
	}{
		"its own deletion, for any version": {revoked(stored("$bot1", "$bot1"), whole, provider.Revoked, usual), anyVersion, job.AlreadyRevoked},
		"an owner's, for the current one":   {kept(whole), whole, job.AlreadyRevoked},
		"an owner's, for the previous one":  {kept(whole), previous, job.Unconfirmed},
		"an owner's, for any version":       {kept(whole), anyVersion, job.Unconfirmed},
		"after a key, for that key":         {kept(key("a")), key("a"), job.AlreadyRevoked},
		"after a key, for the whole":        {kept(key("a")), whole, job.Unconfirmed},
		"another host's word":               {revoked(stored("$bot1"), whole, provider.Revoked, other), whole, job.Unconfirmed},
		"an assumption that is off":         {assumed, whole, job.Unconfirmed},
		"an assumption that is on":          {with(assumed, func(s *rules.Snapshot) { s.Settings = trusting }), whole, job.AlreadyRevoked},
	} {
		same(t, name, rules.OnDeleted(c.secret, task(c.which)).Outcome, c.want)
	}
}

func TestARestoreIsNeverPromisedForLongerThanIsSure(t *testing.T) {
	deleted := func(s rules.Snapshot, days int) secret.Description {
		s.DeletedAt = now.AddDate(0, 0, days)
		return s.Description
	}
	ours := func() rules.Snapshot {
		return tagged(stored("$bot1"), "deleting", "v1", "at", "2027-01-05T12:00:00Z", "restore-until", "2027-02-04T12:00:00Z")
	}
	for want, d := range map[int]secret.Description{21: deleted(stored("$bot1"), 21), 5: deleted(stored("$bot1"), -2), 20: deleted(ours(), -10), 6: deleted(ours(), -1)} {
		same(t, fmt.Sprint(want, " days"), rules.RestoreUntil(d, now), now.AddDate(0, 0, want))
	}
}

func TestWhatTheAnswerSaysBecameOfTheSecret(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		task   rules.Task
		said   string
		want   job.SecretAction
		isLeft bool // the message says why it gets no status
	}{
		"a newer value gets no status":           {pinned(stored("$bot1", "$bot2"), "v1"), task(whole), "", job.Untouched, true},
		"nor that of a refusal":                  {pinned(stored("$bot1", "$bot2"), "v1"), task(whole), "bot1=refused", job.Untouched, true},
		"unless it holds the same token":         {pinned(stored("$bot1", "$bot1"), "v1"), task(whole), "", job.Marked, false},
		"a request for AWSPREVIOUS expects none": {overtaken("$bot1", "$bot2", "$bot3"), task(previous), "", job.Untouched, false},
		"nor does one that found no token":       {pinned(stored("x", "$bot2"), "v1"), task(whole), "", job.Untouched, false},
		"nor one that can revoke nothing":        {stored("$session"), task(whole), "session=unsupported", job.Untouched, false},
		"a replica takes no status":              {replica(stored("$bot1")), task(whole), "", job.Untouched, true},
		"an older version's refusal is marked":   {stored("$access1", "x"), task(whole), "access1=refused", job.Marked, false},
		"old refresh tokens are still to go":     {backlogged(), hurried(task(whole)), "", job.Queued, false},
		"and the secret gets no status":          {replica(backlogged()), hurried(task(whole)), "", job.Queued, true},
		"and a token was refused too":            {backlogged(), hurried(task(whole)), "bot1=refused", job.Marked, false},
		"it is kept for a password":              {stored("$bot1\npassword=x"), task(whole), "", job.Marked, false},
	} {
		result := decided(c.secret, c.task, c.said).Marked
		same(t, name, []any{result.Written().Secret, says(result, "is left as it is")}, []any{c.want, c.isLeft})
	}
}

func TestAnAnswerWithNoTokenSaysWhereThereWasNone(t *testing.T) {
	for want, which := range map[string]job.Which{
		"The secret holds no token.": whole, "no token at that key": key("a"), "no token with that fingerprint": listed("bot1"), "AWSPREVIOUS holds no": previous,
	} {
		same(t, want, says(decided(stored("x"), task(which), "").Marked, want), true)
	}
	same(t, "it has one", says(decided(stored("$bot1"), task(whole), "").Marked, "holds no token"), false)
	same(t, "it has one for later", says(decided(aged(pair(1), "x", "x"), hurried(task(whole)), "").Marked, "holds no token"), false)
}

func TestWhatTheNextTryGoesOnFrom(t *testing.T) {
	down := errors.New("down")
	twoOld := func() rules.Snapshot { return aged("a=$refresh1\nb=$refresh2", "$bot1", "$bot1") }
	for name, c := range map[string]struct {
		secret      rules.Snapshot
		task        rules.Task
		said, named string
		unread      bool // there may be more tokens than it names
	}{
		"a token with no answer":              {stored("$bot1"), task(whole), "bot1=pending", "bot1", false},
		"not a placeholder":                   {stored("$bot1\n$example"), task(whole), "example=ignored", "bot1", false},
		"not a refresh token that is used up": {renewedOnce(), task(whole), "", "access2 refresh2 access1", false},
		"not the old refresh tokens":          {twoOld(), task(whole), "", "bot1", true},
		"nor those that are left for later":   {twoOld(), hurried(task(whole)), "", "bot1", true},
		"a version may hide another token":    {unread(stored("$bot1"), "v0", down), task(whole), "", "bot1", true},
		"but not one that the request needs":  {unread(stored("a=$bot1"), "v0", down), task(key("a")), "", "bot1", false},
	} {
		progress := decided(c.secret, c.task, c.said).Progress
		same(t, name, []any{namesOf(progress.Named), progress.Unread}, []any{c.named, c.unread})
	}
	for said, want := range map[string]bool{"refresh2=revoked": true, "refresh2=pending": false} {
		_, counts := decided(twoOld(), task(whole), said).Progress.Observed[fill("#refresh1")]
		same(t, "a part of the backlog counts when it is all answered: "+said, counts, want)
	}
}

func TestARotationUnderWayKeepsARequestOpen(t *testing.T) {
	s := stored(pair(1))
	v := verdicts(s, task(whole), "")
	v.Renewing = errors.New("a rotation is under way")
	plan := rules.Decide(s, task(whole), v)
	same(t, "plan", []any{plan.Marked.Outcome, plan.Marked.Unfinished, plan.Progress.Unread, plan.Delete}, []any{job.Pending, true, true, false})
}

func TestWhichStatusStandsAfterARequest(t *testing.T) {
	two := func(status string, pairs ...string) rules.Snapshot {
		return tagged(withStatus(stored("a=$bot1\nb=$user1"), status, "v1"), pairs...)
	}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		said   string
		want   string // the status, its version and its sender
	}{
		"a wanted token with no status":           {tagged(stored("a=$bot1\nb=$user1"), "wanted:1", "#user1"), key("a"), "", "partial v1 webhook"},
		"a wanted token beside partial":           {two("partial", "wanted:1", "#user1"), key("a"), "", "partial v1 webhook"},
		"a wanted token beside dead":              {two("dead", "wanted:1", "#user1"), key("a"), "", "partial v1 webhook"},
		"a refusal whose token is now dead":       {two("refused", "wanted:1", "#bot1"), key("a"), "", "partial v1 webhook"},
		"a live token belies the status":          {withStatus(stored("a=$bot1\nb=$session"), "revoked", "v1"), key("b"), "session=unsupported", "  "},
		"a request that found nothing leaves it":  {withStatus(stored("x"), "pending", "v1"), whole, "", "pending v1 "},
		"so does one for AWSPREVIOUS":             {withStatus(stored("$bot1", "x"), "pending", "v2"), previous, "", "pending v2 "},
		"so does one for an older value":          {pinned(withStatus(stored("$bot1", "x"), "pending", "v2"), "v1"), whole, "", "pending v2 "},
		"so does a token that no call revokes":    {withStatus(stored("$session"), "pending", "v1"), whole, "session=unsupported", "pending v1 "},
		"so does a placeholder beside a token":    {withStatus(stored("a=$example\nb=$bot1"), "pending", "v1"), key("a"), "example=ignored", "pending v1 "},
		"a placeholder leaves an older version's": {withStatus(stored("$bot1", "$example"), "pending", "v1"), whole, "example=ignored", "pending v1 "},
	} {
		got := tags.ReadStatus(decided(c.secret, task(c.which), c.said).Changes.Applied())
		same(t, name, fmt.Sprint(got.Status, " ", got.Version, " ", got.By), c.want)
	}
}

func TestWhatTheTagsRememberOfARequest(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		said   string
		want   string // the tags that are written, of those that tell the cases apart
	}{
		"a deletion is announced":                       {stored("$bot1"), "", "deleting whole"},
		"a secret that stays says why":                  {stored("$bot1\npassword=x"), "", "kept whole"},
		"a refused token is still wanted":               {stored("$bot1"), "bot1=refused", "wanted whole"},
		"a refusal gives no cause to keep":              {stored("$bot1\npassword=x"), "bot1=refused", "wanted whole"},
		"a placeholder is not wanted":                   {stored("$bot1\n$example"), "example=ignored", "deleting whole"},
		"nor is a token that no call revokes":           {stored("$bot1\n$session"), "session=unsupported", "whole"},
		"an unread version leaves the secret not whole": {unread(stored("$bot1"), "v0", fault.ErrDenied), "", "kept"},
		"so does a rotating token that was passed over": {protecting(stored("$access1", "$bot1", "$bot1"), "access1", "slack/payroll"), "", "kept"},
	} {
		after := decided(c.secret, task(whole), c.said).Changes.Applied()
		var got []string
		for word, isWritten := range map[string]bool{
			"deleting": after.Tags["revoker:deleting"] != "", "kept": tags.WhyKept(after) != "", "wanted": len(tags.WantedTokens(after)) > 0, "whole": tags.ReadBasis(after).Whole,
		} {
			if isWritten {
				got = append(got, word)
			}
		}
		slices.Sort(got)
		same(t, name, strings.Join(got, " "), c.want)
	}
	same(t, "a replica takes no tags", len(decided(replica(stored("$bot1")), task(whole), "").Changes.Tags()), 0)
}

func TestTheStatusHasTheCodeOfAFailureOnly(t *testing.T) {
	for says, want := range map[provider.Evidence]string{provider.Refused: "code", provider.Dead: ""} {
		v := rules.Verdicts{Tokens: rules.TokenStates{rules.Judge(tokenNamed("bot1"), provider.Answer{Says: says, Code: "code"}, usual, now)}}
		same(t, string(says), tags.ReadStatus(rules.Decide(stored("$bot1"), task(whole), v).Changes.Applied()).Error, want)
	}
}

func TestAnAssumedDeathNeverPassesForEvidence(t *testing.T) {
	s := stored("$bot1\n$user1")
	s.Settings = trustingSettings()
	assumed := rules.Judge(tokenNamed("bot1"), provider.Answer{Says: provider.Unknown}, s.Settings, now)
	v := rules.Verdicts{Tokens: rules.TokenStates{assumed, heard(tokenNamed("user1"), provider.Revoked)}}
	same(t, "beside a proved one", tags.ReadBasis(rules.Decide(s, task(whole), v).Changes.Applied()).Assumed, true)

	for n := range 48 {
		s.Tags[fmt.Sprint(n)] = "x"
	}
	plan := rules.Decide(s, task(whole), v)
	same(t, "with room for the status alone", []any{len(plan.Changes.Tags()), plan.Delete}, []any{0, false})
}

func TestAVersionThatCannotBeReadHoldsUpOnlyARequestWhoseTokenItMayHide(t *testing.T) {
	down := errors.New("down")
	lost := func(s rules.Snapshot, err error) rules.Snapshot {
		delete(s.Values, "v1")
		return unread(s, "v1", err)
	}
	for name, c := range map[string]struct {
		secret     rules.Snapshot
		which      job.Which
		said, want string // the outcome, and whether another try is needed
	}{
		"it may hold a rotating token":                   {unread(stored("$bot1"), "v0", down), whole, "", "pending true"},
		"the current value holds none":                   {unread(stored("x"), "v0", down), whole, "", "pending true"},
		"a refusal stays the outcome":                    {unread(stored("$bot1"), "v0", down), whole, "bot1=refused", "refused true"},
		"a request for a key needs it only to delete":    {unread(stored("a=$bot1"), "v0", down), key("a"), "", "revoked true"},
		"it is denied, and no token rotates":             {lost(stored("x", "$bot1"), fault.ErrDenied), whole, "", "revoked false"},
		"it is denied, and its token may still work":     {lost(stored("x", pair(2)), fault.ErrDenied), whole, "", "pending true"},
		"it is denied, and was replaced long ago":        {lost(aged("x", pair(2)), fault.ErrDenied), whole, "", "revoked false"},
		"the list is denied, however old the secret":     {unread(aged(pair(1), pair(2)), "", fault.ErrDenied), whole, "", "pending true"},
		"only a token of a provider that is off rotates": {lost(readWithOnly(stored("x", "$gitlab\n$access1"), "gitlab"), fault.ErrDenied), whole, "", "revoked false"},
	} {
		result := decided(c.secret, task(c.which), c.said).Marked
		same(t, name, []any{fmt.Sprint(result.Outcome, " ", result.Unfinished), says(result, rules.CannotReadVersions)}, []any{c.want, true})
	}
}

func TestARequestDoesNotSucceedWithoutATokenWhoseProviderWasTurnedOff(t *testing.T) {
	gitlabOnly := func(texts ...string) rules.Snapshot { return readWithOnly(stored(texts...), "gitlab") }
	allWereOn := func(which job.Which) rules.Task {
		t := task(which)
		t.Providers = usual.Providers.Names()
		return t
	}
	const both = "a=$gitlab\nb=$bot1"
	for name, c := range map[string]struct {
		secret rules.Snapshot
		task   rules.Task
		said   string
		want   job.Outcome
	}{
		"it was on when the request arrived":        {gitlabOnly(both), allWereOn(whole), "", job.Unconfirmed},
		"it is the only token":                      {gitlabOnly("$bot1"), allWereOn(whole), "", job.Unconfirmed},
		"another token's refusal comes first":       {gitlabOnly(both), allWereOn(whole), "gitlab=refused", job.Refused},
		"it was off all along":                      {gitlabOnly(both), task(whole), "", job.Revoked},
		"an earlier try named it":                   {gitlabOnly(both), resumed(whole, "v1", "bot1"), "", job.Unconfirmed},
		"the request names it":                      {gitlabOnly(both), task(listed("bot1")), "", job.Unconfirmed},
		"the request names its beginning":           {gitlabOnly(values["bot1"] + "x"), task(listed("bot1")), "", job.Unconfirmed},
		"the request names no beginning of it":      {gitlabOnly("$gitlab\n" + values["bot1"] + "x"), task(listed("gitlab")), "", job.Revoked},
		"the request names another":                 {gitlabOnly(both), allWereOn(listed("gitlab")), "", job.Revoked},
		"the request lists no token":                {gitlabOnly(both), allWereOn(job.Which{Mode: job.Listed}), "", job.NoToken},
		"it is a placeholder":                       {gitlabOnly("$gitlab\n$example"), allWereOn(whole), "", job.Revoked},
		"it is at the key":                          {gitlabOnly(both), allWereOn(key("b")), "", job.Unconfirmed},
		"it is at another key":                      {gitlabOnly(both), allWereOn(key("a")), "", job.Revoked},
		"it was replaced":                           {gitlabOnly(both, "x"), allWereOn(previous), "", job.Unconfirmed},
		"it was replaced, and is not the one named": {gitlabOnly(both, "x"), allWereOn(previousToken("gitlab")), "", job.Revoked},
		"it was not replaced":                       {gitlabOnly(both, "$bot1"), allWereOn(previous), "", job.Revoked},
		"it is older than AWSPREVIOUS":              {gitlabOnly("$bot1", "$gitlab", "x"), allWereOn(previous), "", job.Revoked},
		"it is older, and long-lived":               {gitlabOnly("$bot1", "$gitlab"), allWereOn(whole), "", job.Revoked},
		"it is older, and rotates":                  {gitlabOnly("$access1", "$gitlab"), allWereOn(whole), "", job.Unconfirmed},
		"it is older, and the request is for a key": {gitlabOnly("a=$access1", "a=$gitlab"), allWereOn(key("a")), "", job.Revoked},
		"the request names the empty text":          {gitlabOnly(both), task(job.Which{Mode: job.Listed, Fingerprints: []string{token.Token{}.Fingerprint()}}), "", job.NoToken},
	} {
		same(t, name, decided(c.secret, c.task, c.said).Marked.Outcome, c.want)
	}
}

func TestARequestDoesNotSucceedIfWhatItIsAboutCouldNotAllBeSearched(t *testing.T) {
	packed := base64.StdEncoding.EncodeToString([]byte("\xfd7zXZ\x00" + strings.Repeat("\x81\x93data", 12))) // xz, which is read only in a file
	value := "a=$bot1\nb=" + packed
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		said   string
		want   job.Outcome
	}{
		"it is beside a token":                     {stored(value), whole, "", job.Unconfirmed},
		"it is at the key":                         {stored(value), key("b"), "", job.Unconfirmed},
		"it is at another key":                     {stored(`{"a":"$bot1","b":"` + packed + `"}`), key("a"), "", job.Revoked},
		"it is at the key, in JSON":                {stored(`{"b":"` + packed + `"}`), key("b"), "", job.Unconfirmed},
		"it is in JSON, and no key is given":       {stored(`{"b":"` + packed + `"}`), whole, "", job.Unconfirmed},
		"it has no key, and may hide any":          {stored(packed), key("a"), "", job.Unconfirmed},
		"the request names its token":              {stored(value), listed("bot1"), "", job.Revoked},
		"a refusal stays the outcome":              {stored(value), whole, "bot1=refused", job.Refused},
		"it is in the value that was replaced":     {stored(value, "$bot2"), previous, "", job.Unconfirmed},
		"it is in a value that is not asked about": {stored(value, "$bot2"), whole, "", job.Revoked},
	} {
		same(t, name, decided(c.secret, task(c.which), c.said).Marked.Outcome, c.want)
	}
}

func TestARepeatWithNoReasonKeepsTheFirstRequests(t *testing.T) {
	for name, c := range map[string]struct{ by, reason, want string }{
		"it has none":           {"webhook", "", "first"},
		"it has its own":        {"webhook", "second", "second"},
		"verify wrote the tags": {"verify", "", ""},
	} {
		request := task(whole)
		request.Reason = c.reason
		plan := decided(tagged(withStatus(stored("$bot1"), "refused", "v1"), "by", c.by, "reason", "first"), request, "")
		same(t, name, tags.ReadStatus(plan.Changes.Applied()).Reason, c.want)
	}
}
