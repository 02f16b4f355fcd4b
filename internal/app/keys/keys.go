// Package keys reads and caches the keys secret.
package keys

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
	"revoker/internal/store"
	"revoker/internal/token/charset"
	"revoker/internal/token/redact"
)

const (
	maxAge = 5 * time.Minute
	// extraReadGap is what keeps a flood of bad signatures from becoming a flood of reads.
	extraReadGap = 10 * time.Second
)

// GitHubToken is the entry that holds an API token, not a signing key.
const GitHubToken = "github_token"

// ErrSetUp marks the failures that no retry will fix.
var ErrSetUp = errors.New("the keys secret is not usable")

// Keys has the keys of each sender. A sender with none is off.
type Keys map[string][]string

// Parse reads the keys secret's value. An entry that is neither a key nor a list of keys counts as none.
func Parse(data []byte) (Keys, error) {
	text, _ := charset.Decode(data)
	var entries map[string]json.RawMessage
	if json.Unmarshal([]byte(text), &entries) != nil {
		return nil, fmt.Errorf(`%w: it must be a JSON object such as {"webhook": "whsec_…"}`, ErrSetUp)
	}
	keys := Keys{}
	for name, entry := range entries {
		keys[name] = nil
		for _, key := range keysIn(entry) {
			key = strings.TrimSpace(key)
			if key != "" {
				keys[name] = append(keys[name], key)
			}
		}
	}
	return keys, nil
}

// keysIn reads a key or a list of keys. The console's key/value editor stores a list as a string.
func keysIn(entry json.RawMessage) []string {
	var (
		one  string
		list []string
	)
	if err := json.Unmarshal(entry, &one); err != nil {
		_ = json.Unmarshal(entry, &list) // what is no list has no keys
		return list
	}
	if err := json.Unmarshal([]byte(one), &list); err != nil {
		return []string{one}
	}
	return list
}

// A Cache holds the keys for five minutes. It is safe for concurrent use.
type Cache struct {
	Store    *store.Store
	Secret   secret.Address
	Patience time.Duration

	mutex       sync.Mutex
	keys        Keys
	err         error // of the last read
	read, extra time.Time
}

// Get returns the keys.
func (c *Cache) Get(ctx context.Context) (Keys, error) { return c.Newer(ctx, time.Time{}) }

// Newer is Get for a caller whom the keys have just failed:
// if they were read before since, it reads them again, at most once in ten seconds.
func (c *Cache) Newer(ctx context.Context, since time.Time) (Keys, error) {
	if c.Secret == "" {
		return nil, fmt.Errorf("%w: REVOKER_KEYS_SECRET is not set", ErrSetUp)
	}
	c.mutex.Lock()
	now := flow.WallTime()
	due := c.claimRead(now, since)
	c.mutex.Unlock()

	if due {
		c.load(ctx, now)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if now.Sub(c.read) >= maxAge {
		return nil, c.err
	}
	return c.keys, nil
}

// claimRead reports whether the caller, who holds the mutex, is to read the secret.
// A read after a failed one, or of keys that have not expired, is an extra one, and is counted as such.
func (c *Cache) claimRead(now, since time.Time) bool {
	expired := now.Sub(c.read) >= maxAge
	if expired && c.err == nil {
		return true
	}
	wantsExtra := expired || c.read.Before(since)
	if !wantsExtra || now.Sub(c.extra) < extraReadGap {
		return false
	}
	c.extra = now
	return true
}

func (c *Cache) load(ctx context.Context, now time.Time) {
	var keys Keys
	value, err := c.Store.Read(ctx, c.Secret, secret.Current)
	switch {
	case errors.Is(err, fault.ErrNotFound), errors.Is(err, fault.ErrRejected):
		err = fmt.Errorf("%w: REVOKER_KEYS_SECRET names no secret, or one that is scheduled for deletion", ErrSetUp)
	case err != nil:
		err = fmt.Errorf("the keys secret could not be read: %w", err)
	default:
		keys, err = Parse(value.Reveal())
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.err = err
	if err == nil {
		c.keys = keys
		c.read = now
	}
}

// Load reads the keys for Hide, which can hide only those that it knows. Nothing waits longer for that than c.Patience.
func (c *Cache) Load(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.Patience)
	defer cancel()
	_, _ = c.Get(ctx)
}

// Hide takes the keys that were last read out of text.
func (c *Cache) Hide(text string) string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	var known []string
	for _, keys := range c.keys {
		for _, key := range keys {
			known = append(known, strings.TrimRight(strings.TrimPrefix(key, "whsec_"), "="))
		}
	}
	return redact.Known(text, known...)
}
