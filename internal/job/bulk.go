package job

import (
	"revoker/internal/provider"
	"revoker/internal/token"
)

// A Bulk lets the jobs of one batch share a request to a provider that allows few, as GitHub does.
// Each job is tried once with Collect, and again with the Answers. With the zero Bulk, a job makes its own requests.
type Bulk struct {
	// Collect has the job stop before such a request, and return its tokens as Attempt.Held.
	Collect bool
	// Answers are the providers' answers to these tokens' revocations, which the job then does not send.
	Answers map[token.Token]provider.Answer
}

// Held is what a try has left for a shared request.
type Held struct {
	Unsent []token.Token
	// Answers are those that the job's other tokens have had, so that its second try does not ask again at once.
	Answers map[token.Token]provider.Answer
}
