package trial

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"

	"revoker/internal/sandbox"
)

// IssuePath takes a POST with the form fields kind, user, team and secret, and answers with a new live token.
const IssuePath = "/sandbox/tokens"

// prefixes has the prefix of each kind of token that can be asked for. A rotating one comes with its refresh token.
var prefixes = map[string]string{
	"bot": "xoxb-", "user": "xoxp-", "app": "xapp-", "rotating": "xoxb-", "github": "ghp_", "gitlab": "glpat-", "huggingface": "hf_",
}

// Kinds names the kinds of token that can be asked for.
func Kinds() string { return strings.Join(slices.Sorted(maps.Keys(prefixes)), ", ") }

// issue makes a token, and stores it in a secret if one is named.
func (t *Trial) issue(w http.ResponseWriter, r *http.Request) {
	kind, name := r.FormValue("kind"), r.FormValue("secret")
	token := sandbox.IssuedToken{Value: prefixes[kind], User: r.FormValue("user"), Team: r.FormValue("team")}
	var value string
	switch {
	case token.Value == "":
		http.Error(w, "the kind must be one of "+Kinds(), http.StatusBadRequest)
		return
	case name != "" && !sandbox.IsName(name):
		http.Error(w, "that is not a secret's name", http.StatusBadRequest)
		return
	case kind == "rotating":
		value = Rotating(t.PairOf(token.Value, sandbox.IssuedToken{User: token.User, Team: token.Team}))
	default:
		value = t.Add(token)
	}
	if name != "" {
		if stored := t.Store(name, value); !stored {
			http.Error(w, "the secret is scheduled for deletion; restore it first", http.StatusConflict)
			return
		}
	}
	_ = json.NewEncoder(w).Encode(map[string]string{"value": value})
}
