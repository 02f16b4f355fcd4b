package tags

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/secret"
)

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
func DeadTokens(s secret.Description) map[string]bool { return listed(s, prefixDead) }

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
	var words, values []string
	for _, fingerprint := range slices.Sorted(maps.Keys(hosts)) {
		e := entry{fingerprint, hosts[fingerprint]}
		if !have[e] {
			words = append(words, e.String())
		}
	}
	for chunk := range slices.Chunk(words, entriesPerTag) {
		values = append(values, strings.Join(chunk, " "))
	}
	return values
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
	var keys []string
	for _, key := range keysWith(s, prefixDead) {
		if len(entriesIn(s.Tags[key])) == 0 {
			keys = append(keys, key)
		}
	}
	for _, key := range keysWith(s, prefixLive) {
		if !strings.Contains(s.Tags[key], "@") {
			keys = append(keys, key)
		}
	}
	return keys
}
