package secrets_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"revoker/internal/provider/all"
	"revoker/internal/provider/slack"
	"revoker/secrets"
)

// fill puts plainly fake tokens in the place of $B, $U and so on.
var fill = strings.NewReplacer(
	"$B", "xoxb-fake-bot", "$U", "xoxp-fake-user", "$A1", "xoxe.xoxb-1-fake-one", "$R1", "xoxe-1-fake-one",
	"$A2", "xoxe.xoxp-1-fake-two", "$R2", "xoxe-1-fake-two", "$NA", "xoxe.xoxb-1-fake-new", "$NR", "xoxe-1-fake-new",
).Replace

func wide(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(fill(text))) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

// shapes has, for each value, its tokens as key=token (with +refresh token), and after | the keys of all else.
var shapes = map[string][2]string{
	"bare":              {"$B", "=$B"},
	"as pasted":         {"\ufeff \u201cBearer $B\u201d\u00a0\r\n", "=$B"},
	"a literal newline": {`$B\n`, "=$B"},
	"a JSON string":     {`"$B"`, "=$B"},
	"UTF-16 with mark":  {wide(binary.LittleEndian, "\ufeff$B\r\n"), "=$B"},
	"UTF-16 big-endian": {wide(binary.BigEndian, `{"token":"$B"}`), "token=$B"},
	"binary":            {"\x01\xff$B\x00\xfe", "=$B | "},
	"flat JSON":         {`{"SLACK_BOT_TOKEN":"$B","SLACK_SIGNING_SECRET":"s","bot_token":"123:telegram"}`, "SLACK_BOT_TOKEN=$B | SLACK_SIGNING_SECRET bot_token"},
	"JSON in a string":  {`{"slack":"{\"token\":\"$B\"}"}`, "slack.token=$B"},
	"escaped JSON":      {`{"token":"\u0078oxb-fake-bot"}`, "token=$B"},
	"an array":          {`{"tokens":["$B","$U"]}`, "tokens.0=$B tokens.1=$U"},
	"a repeated key":    {`{"t":"$B","t":"$U"}`, "t=$B t=$U"},
	"malformed JSON":    {`{'token': '$B', 'x': 1,}`, "=$B | "},
	"lines":             {"export SLACK_TOKEN=\"$B\"\r\nEMPTY=\r\nuser: $U\r\nDB=x\r\n", "SLACK_TOKEN=$B user=$U | DB"},
	"carriage returns":  {"BOT=$B\rUSER=$U\r", "BOT=$B USER=$U"},
	"in a URL":          {"https://example.test/?token=$B&x=1", "=$B | "},
	"inside a word":     {`{"password":"myxapp-password"}`, " | password"},
	"Bolt": {`{"team":{"id":"T1","name":"A"},"enterprise":null,"appId":"A1","tokenType":"bot","isEnterpriseInstall":false,"authVersion":"v2",` +
		`"bot":{"token":"$A1","refreshToken":"$R1","expiresAt":1,"scopes":["a"],"id":"B1","userId":"U1"},"user":{"token":"$U","scopes":[],"id":"U2"}}`,
		"bot.token=$A1+$R1 bot.refreshToken=$R1 user.token=$U"},
	"Bolt with a webhook": {`{"bot":{"token":"$B"},"incomingWebhook":{"url":"https://hooks.slack.com/services/fake"}}`,
		"bot.token=$B incomingWebhook.url=https://hooks.slack.com/services/fake | incomingWebhook.url"},
	"Python SDK": {`{"app_id":"A","team_id":"T1","team_name":"A","enterprise_id":null,"is_enterprise_install":false,"token_type":"bot","installed_at":1.5,` +
		`"bot_token":"$A1","bot_refresh_token":"$R1","bot_token_expires_at":1,"bot_id":"B","bot_user_id":"U","bot_scopes":"a,b",` +
		`"user_token":"$A2","user_refresh_token":"$R2","user_token_expires_at":1,"user_id":"U","user_scopes":null}`,
		"bot_token=$A1+$R1 bot_refresh_token=$R1 user_token=$A2+$R2 user_refresh_token=$R2"},
	"a bot beside a configuration pair": {`{"SLACK_TOKEN":"$B","SLACK_CONFIG_TOKEN":"$A2","SLACK_REFRESH_TOKEN":"$R2"}`, "SLACK_TOKEN=$B SLACK_CONFIG_TOKEN=$A2+$R2 SLACK_REFRESH_TOKEN=$R2"},
	"a free rotating token elsewhere":   {`{"token":"$B","refresh_token":"$R2","config":{"token":"$A2"}}`, "token=$B refresh_token=$R2 config.token=$A2"},
	"an exchanged token":                {`{"token":"$B","refresh_token":"$R1"}`, "token=$B+$R1 refresh_token=$R1"},
	"two that could own it":             {`{"a":"$A1","b":"$A2","c":"$R1"}`, "a=$A1 b=$A2 c=$R1"},
	"an access token stored twice":      {`{"a":"$A1","b":"$A1","c":"$R1"}`, "a=$A1+$R1 b=$A1+$R1 c=$R1"},
	"a retired kind":                    {"xoxo-1-fake", "=xoxo-1-fake"},
	"Go oauth2":                         {`{"access_token":"$A1","token_type":"bot","refresh_token":"$R1","expiry":"2027-01-01T00:00:00Z"}`, "access_token=$A1+$R1 refresh_token=$R1"},
	"oauth.v2.access": {`{"ok":true,"app_id":"A","scope":"a","bot_user_id":"U","team":{"id":"T1"},"expires_in":43200,"access_token":"$A1","refresh_token":"$R1",` +
		`"authed_user":{"id":"U","scope":"b","access_token":"$A2","refresh_token":"$R2","expires_in":43200,"token_type":"user"}}`,
		"access_token=$A1+$R1 refresh_token=$R1 authed_user.access_token=$A2+$R2 authed_user.refresh_token=$R2"},
}

func TestTokensAreFoundInEveryShape(t *testing.T) {
	for name, shape := range shapes {
		value := secrets.Parse([]byte(fill(shape[0])))
		var found []string
		for _, f := range value.Tokens {
			found = append(found, strings.TrimSuffix(f.Key+"="+f.Token.Reveal()+"+"+f.Refresh.Reveal(), "+"))
		}
		got := strings.Join(found, " ")
		if len(value.Other) > 0 {
			got += " | " + strings.Join(value.Other, " ")
		}
		if diff := cmp.Diff(fill(shape[1]), got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestARenewalChangesThePairAndItsExpiryAndNothingElse(t *testing.T) {
	expires := time.Now().Add(slack.Lifetime).Truncate(time.Second)
	times := strings.NewReplacer("$S", fmt.Sprint(expires.Unix()), "$MS", fmt.Sprint(expires.UnixMilli()),
		"$DATE", expires.UTC().Format(time.RFC3339), "$IAT", fmt.Sprint(expires.Add(-slack.Lifetime).Unix()))
	for name, c := range map[string][2]string{
		"Bolt": {`{"z":12345678901234567890, "bot":{"token":"$A1","refreshToken":"$R1","expiresAt":1},"user":{"token":"$A2","refreshToken":"$R2","expiresAt":1},"a":"<é>"}`,
			`{"z":12345678901234567890, "bot":{"token":"$NA","refreshToken":"$NR","expiresAt":$S},"user":{"token":"$A2","refreshToken":"$R2","expiresAt":1},"a":"<é>"}`},
		"Python SDK": {`{"bot_token":"$A1","bot_refresh_token":"$R1","bot_token_expires_at":null,"user_token":"$A2","user_refresh_token":"$R2","user_token_expires_at":1}`,
			`{"bot_token":"$NA","bot_refresh_token":"$NR","bot_token_expires_at":$S,"user_token":"$A2","user_refresh_token":"$R2","user_token_expires_at":1}`},
		"Go oauth2":                  {`{"access_token":"$A1","refresh_token":"$R1","expiry":"2020-01-01T00:00:00.5+01:00"}`, `{"access_token":"$NA","refresh_token":"$NR","expiry":"$DATE"}`},
		"oauth.v2.access":            {"{\n  \"access_token\": \"$A1\",\n  \"refresh_token\": \"$R1\",\n  \"expires_in\": 5\n}", "{\n  \"access_token\": \"$NA\",\n  \"refresh_token\": \"$NR\",\n  \"expires_in\": 43200\n}"},
		"configuration":              {`{"token":"$A1","refresh_token":"$R1","iat":1,"exp":2}`, `{"token":"$NA","refresh_token":"$NR","iat":$IAT,"exp":$S}`},
		"no time under exp":          {`{"exp":"$A1","refresh":"$R1","expiry":"never"}`, `{"exp":"$NA","refresh":"$NR","expiry":"never"}`},
		"milliseconds":               {`{"token":"$A1","refreshToken":"$R1","expiresAt":"1700000000000"}`, `{"token":"$NA","refreshToken":"$NR","expiresAt":"$MS"}`},
		"lines":                      {"TOKEN='$A1'\r\nREFRESH_TOKEN=$R1\r\nEXPIRES_AT=1\r\n# note\r\n", "TOKEN='$NA'\r\nREFRESH_TOKEN=$NR\r\nEXPIRES_AT=$S\r\n# note\r\n"},
		"escapes in the same string": {`{"env":"A=$A1\nU=a\/b/c&<é\u00E9>\ud83d\ude00\ud800\u000aR=$R1"}`, `{"env":"A=$NA\nU=a\/b/c&<é\u00E9>\ud83d\ude00\ud800\u000aR=$NR"}`},
		"JSON in a string": {`{"s":"{\"token\":\"$A1\",\"p\":\"a&\\u0026\",\"refresh\":\"$R1\",\"expiry\":null}"}`,
			`{"s":"{\"token\":\"$NA\",\"p\":\"a&\\u0026\",\"refresh\":\"$NR\",\"expiry\":\"$DATE\"}"}`},
		"UTF-16": {wide(binary.LittleEndian, "\ufeffA=$A1\nR=$R1"), wide(binary.LittleEndian, "\ufeffA=$NA\nR=$NR")},
	} {
		token := func(text string) secrets.Token { return secrets.Token(all.Providers.Finder.Token(fill(text))) }
		got := secrets.Parse([]byte(fill(c[0]))).Renew(token("$R1"), token("$NA"), token("$NR"), expires).Reveal()
		if diff := cmp.Diff(times.Replace(fill(c[1])), string(got)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestAnotherServicesClientSecretIsNotTakenForSlacks(t *testing.T) {
	value := secrets.Parse([]byte(fill(`{"google":{"client_id":"g","client_secret":"g"},"token":"$A1","refresh_token":"$R1"}`)))
	if id, _ := value.Client(); id != "" {
		t.Errorf("got the client %q", id)
	}
}

func TestAValuePrintsNoCredential(t *testing.T) {
	value := secrets.Parse([]byte(fill(`{"token":"$B","password":"fake-password","$U":1}`)))
	marshalled, _ := json.Marshal(value)
	var logged strings.Builder
	slog.New(slog.NewTextHandler(&logged, nil)).Info("", "value", value, "token", value.Tokens[0].Token)
	if printed := fmt.Sprintf("%v %+v %#v %s %s", value, value, value, marshalled, &logged); strings.Contains(printed, "fake") {
		t.Error(printed)
	}
}

func FuzzAStoredValueGivesOnlyTokensAndSurvivesARenewal(f *testing.F) {
	for _, shape := range shapes {
		f.Add([]byte(fill(shape[0])))
	}
	access, refresh := secrets.Token(all.Providers.Finder.Token(fill("$NA"))), secrets.Token(all.Providers.Finder.Token(fill("$NR")))
	f.Fuzz(func(t *testing.T, data []byte) {
		value := secrets.Parse(data)
		for _, found := range value.Tokens {
			text := found.Token.Reveal()
			if again := all.Providers.Finder.Tokens(text); len(again) != 1 || secrets.Token(again[0]) != found.Token {
				t.Fatalf("%q is not one token", text)
			}
			if found.Refresh.IsZero() || found.Token.Kind() != access.Kind() || !bytes.Contains(data, []byte(text)) || !bytes.Contains(data, []byte(found.Refresh.Reveal())) {
				continue
			}
			renewed := value.Renew(found.Refresh, access, refresh, time.Unix(2e9, 0))
			if !renewed.Holds(access) || !renewed.Holds(refresh) || len(renewed.Tokens) != len(value.Tokens) {
				t.Fatalf("%q became %q", data, renewed.Reveal())
			}
		}
	})
}

func TestATokenKeepsItsReleasedTypeAndNeverPrintsItsValue(t *testing.T) {
	value := "xoxe-1-" + strings.Repeat("aB3", 40)
	found := secrets.Parse([]byte(value)).Tokens[0]
	token := found.Token
	encoded, _ := json.Marshal(found)
	got := fmt.Sprintf("%T %s %t %t %t %t %t", token, token.Kind(), token.Reveal() == value, token.IsZero(), token.Rotating(), token.Revocable(), token.Testable())
	if want := "slack.Token refresh true false true true false"; got != want || token.HMSLHash() != all.Providers.Finder.Token(value).HMSLHash() {
		t.Errorf("got %s, want %s", got, want)
	}
	printed := fmt.Sprintf("%v %+v %#v %s %s", found, found, found, token, encoded)
	if strings.Contains(printed, "aB3aB3") || strings.Count(printed, token.Fingerprint()) != 4 {
		t.Errorf("got %s", printed)
	}
}
