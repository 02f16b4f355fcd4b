package tags

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/slice"
)

const (
	fingerprintsPerTag = 19
	maxDeadTags        = 16
	maxWantedTags      = 4
	maxLiveTags        = 4
	requestsKept       = 10
	roomForStatus      = 3
)

// WantedTokens returns the fingerprints of the tokens that a request named, and that are not known to be dead.
func WantedTokens(s secret.Description) map[string]bool {
	wanted := fingerprintsIn(s, prefixWanted)
	dead := DeadTokens(s)
	maps.DeleteFunc(wanted, func(fingerprint string, _ bool) bool { return dead[fingerprint] })
	return wanted
}

// Wanted adds to WantedTokens, as far as there is room.
func (c *Changes) Wanted(fingerprints []string) {
	have := fingerprintsIn(c.secret, prefixWanted)
	fresh := slice.Without(fingerprints, func(fingerprint string) bool { return have[fingerprint] })
	c.addLists(prefixWanted, maxWantedTags, valuesOf(fresh, fingerprintsPerTag))
}

// valuesOf shares the words out among the values of tags.
func valuesOf(words []string, perTag int) (values []string) {
	for chunk := range slices.Chunk(words, perTag) {
		values = append(values, strings.Join(chunk, " "))
	}
	return values
}

// fingerprintsIn returns the fingerprints in a family of tags.
func fingerprintsIn(s secret.Description, prefix string) map[string]bool {
	set := map[string]bool{}
	for _, key := range keysWith(s, prefix) {
		for _, e := range entriesIn(s.Tags[key]) {
			set[e.fingerprint] = true
		}
	}
	return set
}

// addLists adds a tag to the family for each value, until the family has limit tags.
func (c *Changes) addLists(prefix string, limit int, values []string) {
	room := max(limit-len(keysWith(c.secret, prefix)), 0)
	for _, value := range slice.First(values, room) {
		c.set(prefix+Short(value), value)
	}
}

func keysWith(s secret.Description, prefix string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.Tags)), func(key string) bool { return !strings.HasPrefix(key, prefix) })
}

// A Delivery is the record of a webhook-id: when it first came, and the versions that it was about, in Short form.
type Delivery struct {
	At       time.Time
	Current  string // "" if the request could not tell
	Previous string // "" if the release that wrote the record left it out
}

// Delivered returns the record of a webhook-id, which is zero for a new one.
func Delivered(s secret.Description, id string) Delivery {
	value := s.Tags[prefixRequest+Short(id)]
	if id == "" || value == "" {
		return Delivery{}
	}
	micros, _ := strconv.ParseInt(word(value, 1), 10, 64)
	if word(value, 0) == Short("") {
		return Delivery{At: time.UnixMicro(micros)}
	}
	return Delivery{At: time.UnixMicro(micros), Current: word(value, 0), Previous: word(value, 2)}
}

// Delivered records the versions that a webhook-id is about, unless it has a record, or that would leave no room for a status record.
// A record that is there goes along with the other changes, in case its own write has failed.
func (c *Changes) Delivered(id, current, previous string, at time.Time) {
	key := prefixRequest + Short(id)
	isMarked := ReadStatus(c.secret).Status != ""
	hasRoom := c.room() > roomForStatus || isMarked && c.room() > 0
	switch {
	case id == "":
	case c.secret.Tags[key] != "":
		c.set(key, c.secret.Tags[key])
	case hasRoom:
		c.set(key, fmt.Sprint(Short(current), " ", at.UnixMicro(), " ", Short(previous)))
	}
}

// OldDeliveries returns the keys of the records of all webhook-ids but the last ten.
func OldDeliveries(s secret.Description) []string {
	keys := keysWith(s, prefixRequest)
	slices.SortFunc(keys, func(a, b string) int { return cmp.Compare(word(s.Tags[b], 1), word(s.Tags[a], 1)) })
	return keys[min(len(keys), requestsKept):]
}

// Stale returns the keys of the tags that are no longer needed. held are the fingerprints of the tokens in the secret.
func Stale(s secret.Description, held map[string]bool) []string {
	return slices.Concat(OldDeliveries(s), worthlessLists(s), outdatedLists(s, held))
}

// outdatedLists returns the lists of wanted tokens that are all dead, and those of dead or live tokens that are no longer held.
// They are left alone while they are few, since removing them takes a call.
func outdatedLists(s secret.Description, held map[string]bool) []string {
	dead := keysWith(s, prefixDead)
	live := keysWith(s, prefixLive)
	wantedLists := keysWith(s, prefixWanted)
	areFew := len(dead) < maxDeadTags/2 && len(wantedLists) < maxWantedTags && len(live) < maxLiveTags-1
	if areFew {
		return nil
	}
	var outdated []string
	needed := maps.Clone(held)
	wanted := WantedTokens(s)
	for _, key := range wantedLists {
		if !listsAny(s.Tags[key], wanted) {
			outdated = append(outdated, key)
			continue
		}
		for _, e := range entriesIn(s.Tags[key]) {
			needed[e.fingerprint] = true // or it would count as wanted again
		}
	}
	for _, key := range slices.Concat(dead, live) {
		if !listsAny(s.Tags[key], needed) {
			outdated = append(outdated, key)
		}
	}
	return outdated
}

func listsAny(value string, fingerprints map[string]bool) bool {
	return slices.ContainsFunc(entriesIn(value), func(e entry) bool { return fingerprints[e.fingerprint] })
}

const (
	// timePrefix begins the first word of a list of deaths, which has their time in Unix milliseconds.
	timePrefix    = "t:"
	entriesPerTag = 12
)

// An entry is one word of a list: a fingerprint, and after an @ the host that spoke of the token.
type entry struct{ fingerprint, host string }

func (e entry) String() string { return strings.TrimSuffix(e.fingerprint+"@"+e.host, "@") }

func entriesIn(value string) []entry {
	var entries []entry
	for text := range strings.FieldsSeq(value) {
		if !strings.HasPrefix(text, timePrefix) {
			fingerprint, host, _ := strings.Cut(text, "@")
			entries = append(entries, entry{fingerprint, host})
		}
	}
	return entries
}

func timeIn(value string) time.Time {
	text, dated := strings.CutPrefix(word(value, 0), timePrefix)
	milliseconds, err := strconv.ParseInt(text, 10, 64)
	if !dated || err != nil {
		return time.Time{}
	}
	return time.UnixMilli(milliseconds)
}

// Observations returns, by fingerprint, which hosts have shown a token live or called it dead.
// An earlier release named no host. Its record of a death is returned with none, and its "seen live" is left out.
func Observations(s secret.Description) map[string]provider.Observations {
	all := map[string]provider.Observations{}
	for _, key := range keysWith(s, prefixLive) {
		for _, e := range entriesIn(s.Tags[key]) {
			if e.host != "" {
				all[e.fingerprint] = append(all[e.fingerprint], provider.Observation{Host: e.host, Says: provider.Live})
			}
		}
	}
	for _, key := range keysWith(s, prefixDead) {
		at := timeIn(s.Tags[key])
		for _, e := range entriesIn(s.Tags[key]) {
			all[e.fingerprint] = append(all[e.fingerprint], provider.Observation{Host: e.host, Says: provider.Dead, At: at})
		}
	}
	return all
}

// DeadTokens returns the fingerprints of the tokens that some host has called dead.
func DeadTokens(s secret.Description) map[string]bool { return fingerprintsIn(s, prefixDead) }

// SeenLive records that tokens were live, as far as there is room. hosts has the host of each, by fingerprint.
func (c *Changes) SeenLive(hosts map[string]string) {
	c.addLists(prefixLive, maxLiveTags, c.newLists(prefixLive, hosts))
}

// CalledDead records the deaths of tokens, as far as there is room. hosts has the host of each, by fingerprint.
func (c *Changes) CalledDead(hosts map[string]string, at time.Time) {
	values := c.newLists(prefixDead, hosts)
	for i, value := range values {
		values[i] = timePrefix + strconv.FormatInt(at.UnixMilli(), 10) + " " + value
	}
	c.addLists(prefixDead, maxDeadTags, values)
}

// newLists returns the values of tags for the entries that the family does not have yet.
func (c *Changes) newLists(prefix string, hosts map[string]string) []string {
	have := map[entry]bool{}
	for _, key := range keysWith(c.secret, prefix) {
		for _, e := range entriesIn(c.secret.Tags[key]) {
			have[e] = true
		}
	}
	var words []string
	for _, fingerprint := range slices.Sorted(maps.Keys(hosts)) {
		e := entry{fingerprint, hosts[fingerprint]}
		if !have[e] {
			words = append(words, e.String())
		}
	}
	return valuesOf(words, entriesPerTag)
}

// ForgetDeaths takes the tokens out of every list of deaths, whichever host it came from.
func (c *Changes) ForgetDeaths(fingerprints []string) {
	isForgotten := func(text string) bool {
		fingerprint, _, _ := strings.Cut(text, "@")
		return slices.Contains(fingerprints, fingerprint)
	}
	for _, key := range keysWith(c.secret, prefixDead) {
		words := strings.Fields(c.secret.Tags[key])
		if slices.ContainsFunc(words, isForgotten) {
			c.set(key, strings.Join(slices.DeleteFunc(words, isForgotten), " "))
		}
	}
}

// worthlessLists returns the lists of deaths that have been emptied, and an earlier release's lists of live tokens.
func worthlessLists(s secret.Description) []string {
	emptied := slice.Where(keysWith(s, prefixDead), func(key string) bool { return len(entriesIn(s.Tags[key])) == 0 })
	withoutHost := slice.Without(keysWith(s, prefixLive), func(key string) bool { return strings.Contains(s.Tags[key], "@") })
	return append(emptied, withoutHost...)
}
