package provider

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"revoker/internal/fault"
	"revoker/internal/slice"
	"revoker/internal/token"
)

const maxBody = 1 << 20

// An API is one provider's address, and the way to it.
type API struct {
	URL  string       // ends in a slash
	HTTP *http.Client // must not follow redirects
}

// A Reply is a provider's HTTP response.
type Reply struct {
	Status int
	Header http.Header
	// Fields is the body if that is a JSON object. It is untyped, so that one odd field does not cost the others.
	Fields map[string]any

	host string
	err  error // why there is no response
}

// Call sends one request to a path under the API's URL.
func (a API) Call(ctx context.Context, method, path string, header http.Header, body string) Reply {
	request, err := http.NewRequestWithContext(ctx, method, a.URL+path, strings.NewReader(body))
	if err != nil {
		return Reply{err: err}
	}
	request.Header = header
	request.Header.Set("User-Agent", "revoker")
	response, err := a.HTTP.Do(request)
	if err != nil {
		return Reply{host: request.URL.Host, err: err}
	}
	defer response.Body.Close()
	reply := Reply{Status: response.StatusCode, Header: response.Header, host: request.URL.Host}
	data, _ := io.ReadAll(io.LimitReader(response.Body, maxBody))
	_ = json.Unmarshal(data, &reply.Fields) // a broken or cut-off body leaves no fields
	return reply
}

// Repeatable marks a call that does no harm if it is made twice, which lets net/http get past a connection that died while idle.
// The empty Idempotency-Key that does this is not sent.
func Repeatable(header http.Header) http.Header {
	header["Idempotency-Key"] = nil
	return header
}

// CredentialList returns the header and body of a revocation that takes its tokens as {"credentials": […]}.
func CredentialList(tokens []token.Token) (http.Header, string) {
	values := slice.Map(tokens, token.Token.Reveal)
	body, _ := json.Marshal(map[string][]string{"credentials": values}) // strings always marshal
	return Repeatable(http.Header{"Content-Type": {"application/json"}}), string(body)
}

// PingWithoutToken asks for a path that needs a token. The named provider's API is there if it answers 401, in JSON.
func (a API) PingWithoutToken(ctx context.Context, path, name string) Answer {
	reply := a.Call(ctx, http.MethodGet, path, http.Header{}, "")
	if answer, failed := reply.Failure(); failed {
		return answer
	}
	if reply.Status != http.StatusUnauthorized || reply.Fields == nil {
		return reply.NotFrom(name)
	}
	return Answer{Says: Live}
}

// Text returns a field of the body, or "" if it is not a string.
func (r Reply) Text(name string) string {
	text, _ := r.Fields[name].(string)
	return text
}

// ID returns a numeric field of the body as text, or "" if it is not a number.
func (r Reply) ID(name string) string {
	id, ok := r.Fields[name].(float64)
	if !ok {
		return ""
	}
	return strconv.FormatInt(int64(id), 10)
}

// Failure returns the answer for what means the same at every provider: no response, HTTP 429 or 5xx.
func (r Reply) Failure() (answer Answer, failed bool) {
	switch {
	case r.err != nil:
		return Answer{Says: Later, Code: fault.Network(r.err), Cause: fault.Cause(r.err)}, true
	case r.Status == http.StatusTooManyRequests:
		return Answer{Says: Later, Code: RateLimited, Wait: fault.RetryAfter(r.Header)}, true
	case r.Status >= http.StatusInternalServerError:
		return r.ByStatus(Later), true
	}
	return Answer{}, false
}

// ByStatus returns an answer for a reply of which only the HTTP status is known.
func (r Reply) ByStatus(says Evidence) Answer {
	return Answer{
		Says:  says,
		Code:  fmt.Sprint("http_", r.Status),
		Cause: fmt.Sprint(r.host, " answered HTTP ", r.Status),
		Wait:  fault.RetryAfter(r.Header),
	}
}

// NotFrom returns the answer for a reply that the provider cannot have sent, such as a proxy's page.
func (r Reply) NotFrom(name string) Answer {
	return Answer{Says: Later, Code: "not_" + name, Cause: r.host + " answered with something else than the API does"}
}
