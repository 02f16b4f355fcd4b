package rules_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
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
		"pending over refused":              {stored(two), whole, "bot1=refused user1=pending", "pending pending true"},
		"refused over unconfirmed":          {stored(two), whole, "bot1=unconfirmed user1=refused", "refused refused false"},
		"unconfirmed over revoked":          {stored(two), whole, "bot1=unconfirmed", "unconfirmed unconfirmed false"},
		"unsupported over revoked":          {stored("$bot1\n$session"), whole, "session=unsupported", "unsupported partial false"},
		"unsupported alone":                 {stored("$session"), whole, "session=unsupported", "unsupported  false"},
		"revoked over dead":                 {stored(two), whole, "bot1=dead", "revoked revoked false"},
		"all dead":                          {stored(two), whole, "bot1=dead user1=dead", "already_revoked revoked false"},
		"a spent token's refusal":           {renewedOnce(), whole, "refresh1=refused", "revoked revoked false"},
		"one under another pair":            {stored(pair(1), pair(2)), whole, "refresh1=refused", "refused refused false"},
		"invalid_auth for that":             {stored(pair(1), pair(2)), whole, "refresh1=unconfirmed", "revoked revoked false"},
		"invalid_auth with no pair over it": {stored(pair(1), "$bot1"), whole, "refresh1=unconfirmed", "unconfirmed unconfirmed false"},
		"a replaced one's refusal":          {stored(pair(1), "$bot1"), whole, "refresh1=refused", "refused refused false"},
		"a set-aside one's refusal":         {setAside, whole, "refresh1=unconfirmed", "unconfirmed unconfirmed false"},
		"that refusal alone":                {stored("$refresh1", "$bot1"), previous, "refresh1=refused", "refused  false"},
		"some of the tokens":                {stored(two), key("a"), "", "revoked partial false"},
		"beside a pending request":          {tagged(stored(two), "status", "pending", "version", "v1", "wanted:1", "#user1"), key("a"), "", "revoked pending false"},
		"verify had called it dead":         {tagged(stored("$bot1"), "status", "dead", "version", "v1"), whole, "bot1=unconfirmed", "already_revoked revoked false"},
		"only a placeholder":                {tagged(stored("$example"), "status", "pending", "version", "v1"), whole, "example=ignored", "no_token  false"},
		"only in another version":           {tagged(stored("$access1", "x"), "status", "pending", "version", "v2"), whole, "", "revoked  false"},
		"nothing at the key":                {stored(two), key("c"), "", "no_token  false"},
		"nothing replaced":                  {stored(two), previous, "", "no_token  false"},
		"no list of versions":               {unread(stored("$bot1"), "", down), whole, "", "revoked revoked true"},
		"none, and it has older ones":       {unread(stored("$bot1", "$bot2"), "", down), whole, "", "pending pending true"},
		"none, and it rotates":              {unread(stored(pair(1)), "", down), whole, "", "pending pending true"},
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
		"live":                  {stored("$bot1"), "bot1=live", "dry_run deleted"},
		"a pair":                {stored(pair(1)), "access1=live refresh1=unchecked", "dry_run deleted"},
		"invalid_auth":          {stored("$bot1"), "bot1=unconfirmed", "dry_run marked"},
		"no probe can prove it": {stored("$ghr"), "ghr=unchecked", "dry_run marked"},
		"a browser session":     {stored("$session"), "session=unchecked", "dry_run untouched"},
		"done before":           {tagged(stored("$bot1\nx=y"), "status", "revoked", "version", "v1"), "bot1=dead", "dry_run untouched"},
		"no answer":             {stored("$bot1"), "bot1=pending", "dry_run "},
		"a placeholder":         {stored("$example"), "example=ignored", "no_token "},
		"no list of versions":   {unread(stored("$bot1"), "", errors.New("down")), "bot1=live", "pending "},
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
	trusting := usual
	trusting.TrustInvalidAuth = true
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
