package token

import "sync"

// mostSlowHashes bounds the hashes that are kept to about two megabytes.
const mostSlowHashes = 10_000

var (
	hashing    sync.Mutex
	slowHashes = map[Hash]string{}
)

// SlowHash is Token.HMSLHash, one at a time and once for each token: each takes 2 MiB, and about 10 ms.
func SlowHash(t Token) string {
	hashing.Lock()
	defer hashing.Unlock()
	if len(slowHashes) == mostSlowHashes {
		clear(slowHashes)
	}
	key := t.Hash()
	if slowHashes[key] == "" {
		slowHashes[key] = t.HMSLHash()
	}
	return slowHashes[key]
}
