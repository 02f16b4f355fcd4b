package simulation

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"

	"golang.org/x/crypto/scrypt"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

const (
	placeholder = "xapp-your-token"
	password    = "another-service's-pa55word"
	// runOn is another credential, which has run into the end of a token.
	runOn = "Zanother5ecret"
	// totpSeed is padded base32, which looks like KEY= with no value.
	totpSeed = "ONQW4ZDCN54CA43FMVSCAMJSGM======"
)

type object = map[string]any

// The ways in which a token is stored. The checks look for these, and so owe nothing to revoker's own reader.
func plain(token string) string { return token }

func inBase64(token string) string { return base64.StdEncoding.EncodeToString([]byte(token)) }

func overlong(token string) string { return token + runOn }

func inShoutrrr(token string) string {
	return "slack://" + strings.Replace(token, "xoxb-", "xoxb:", 1) + "@channel"
}

// newValue returns a value with a bot's token or pair at bot.token, and perhaps something more.
func (w *world) newValue(dice *rand.Rand) string {
	value := object{}
	if w.rotating && dice.IntN(5) > 0 {
		access, refresh := w.Pair("xoxb-")
		value["bot"] = object{"token": access, "refreshToken": refresh, "expiresAt": 1}
	} else {
		value["bot"] = object{"token": pick(dice, plain, plain, plain, inBase64)(w.Add(sandbox.IssuedToken{Value: "xoxb-", Fenced: dice.IntN(8) == 0}))}
	}
	switch dice.IntN(12) {
	case 0:
		value["password"] = password
	case 1, 2:
		value["user"] = object{"token": w.Add(sandbox.IssuedToken{Value: "xoxp-", User: personID})}
	case 3:
		value["bot"].(object)["legacy"] = w.Token(pick(dice, "xoxb-", "xoxo-"))
	case 4:
		value["app"] = inBase64(w.Token("xapp-"))
	case 5:
		value["notify"] = inShoutrrr(w.Token("xoxb-"))
	case 6:
		value["app"] = placeholder
	case 7:
		value["dump"] = overlong(w.Token("xoxb-"))
	}
	for _, prefix := range []string{"ghp_", "glpat-", "hf_"} {
		if w.mixed && dice.IntN(3) == 0 {
			value[prefix[:2]] = pick(dice, plain, plain, plain, inBase64, inBase64, overlong)(w.Token(prefix))
		}
	}
	return trial.JSON(value)
}

// oldValue returns a value for a version that another will replace. It may hold what no later one does.
func (w *world) oldValue(dice *rand.Rand) string {
	switch dice.IntN(16) {
	case 0:
		return totpSeed
	case 1:
		return trial.JSON(object{"bot": object{"token": w.Token("xoxb-")}, "gh": w.Token("ghp_")})
	}
	return w.newValue(dice)
}

// edited returns the value with the same tokens, as after a change to something else.
func edited(value string, dice *rand.Rand) string {
	var fields object
	if json.Unmarshal([]byte(value), &fields) != nil {
		return value
	}
	fields["installed_at"] = dice.Int32()
	return trial.JSON(fields)
}

// otherFields returns all of a value but the bot's entry, which a rotation changes.
func otherFields(value string) map[string]string {
	var fields object
	_ = json.Unmarshal([]byte(value), &fields) // then it has none
	others := map[string]string{}
	for key, field := range fields {
		others[key] = trial.JSON(field)
	}
	delete(others, "bot")
	return others
}

// tokensIn returns the issued tokens that text holds.
func (w *world) tokensIn(text string) (values []string) {
	for _, token := range w.Tokens() {
		holds := func(stored func(string) string) bool { return strings.Contains(text, stored(token.Value)) }
		if slices.ContainsFunc([]func(string) string{plain, inBase64, inShoutrrr}, holds) {
			values = append(values, token.Value)
		}
	}
	return values
}

// atKey returns the token at bot.token, and its refresh token if it has one.
func (w *world) atKey(text string) []string {
	var value struct {
		Bot struct{ Token, RefreshToken string }
	}
	_ = json.Unmarshal([]byte(text), &value)
	return append(w.tokensIn(value.Bot.Token), w.tokensIn(value.Bot.RefreshToken)...)
}

func isSlacks(token string) bool { return token[0] == 'x' }

func isRefresh(token string) bool { return strings.HasPrefix(token, "xoxe-") }

func isRotating(token string) bool { return strings.HasPrefix(token, "xoxe") }

func isLongLived(token string) bool { return !isRotating(token) }

// only returns the tokens that pass the test.
func only(tokens []string, test func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(tokens), func(token string) bool { return !test(token) })
}

func without(tokens, others []string) []string {
	return only(tokens, func(token string) bool { return !slices.Contains(others, token) })
}

func fingerprint(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:6])
}

// hmslHash is how GitGuardian names a token.
func hmslHash(token string) string {
	salt := sha256.Sum256([]byte("GitGuardian"))
	hash, _ := scrypt.Key([]byte(token), salt[:], 2048, 8, 1, 32) // the parameters are valid
	return hex.EncodeToString(hash)
}
