package token_test

import (
	"bytes"
	"mime/quotedprintable"
	"strconv"
	"strings"
	"testing"
)

func TestATokenThatTouchesOtherTextIsFound(t *testing.T) {
	table{
		"a length byte comes first":              {"\xfa8" + bot + "\xda", "BOT"},
		"a word comes first in text":             {"token" + bot + " ", "BOT"},
		"a letter follows too":                   {"\xfa8" + bot + "z\x05", "BOTz unusual"},
		"it has grown":                           {"8" + bot + "fAk3 ", "BOTfAk3 unusual"},
		"its kind has no usual shape":            {"8xoxs-12-34-" + user[14:], "xoxs-12-34-" + user[14:] + " unusual"},
		"a short prefix is in binary data":       {"\x12\x01a" + model + "\x80", "MODEL"},
		"a short prefix is in a table of text":   {"\x00" + strings.Repeat("some words", 999) + model + " ", "MODEL"},
		"a short prefix is in base64":            {"é QUJD" + model + " ", "MODEL inside"},
		"a name is in binary data":               {"\x00myxapp-password\x00", "xapp-password inside placeholder"},
		"they stand back to back":                {bot + user + model + model + bot, "BOT, USER, MODEL, MODEL, BOT"},
		"another follows one of open length":     {"\x00a" + rotating + bot + "\x00", "ROTATING, BOT"},
		"a string stands between two in a table": {"\x00a" + bot + "and" + model + "\x00", "BOTand unusual, MODEL"},
	}.run(t)
}

func quotedPrintable(t *testing.T, text string) string {
	t.Helper()
	var out bytes.Buffer
	w := quotedprintable.NewWriter(&out)
	if _, err := w.Write([]byte(text)); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestATokenIsFoundWhereverAMailBreaksItsLine(t *testing.T) {
	for _, value := range []string{bot, rotating, model, hook} {
		for _, written := range []string{"T=" + value, "é\u00a0" + value, b64("a:" + value), strings.ReplaceAll(value, "-", "%2D")} {
			for indent := range 80 {
				mail := quotedPrintable(t, strings.Repeat(".", indent)+" "+written+" \n\nThanks\n")
				for _, text := range []string{mail, strings.ReplaceAll(mail, "\r", ""), strings.ReplaceAll(mail, "\r", " \t\r"), strconv.Quote(mail)} {
					found := finder.Tokens(text)
					if len(found) != 1 || found[0].Reveal() != value {
						t.Fatalf("%q: %s", text, describe(t, text))
					}
				}
			}
		}
	}
}

func TestAnEqualsSignOutsideAMailChangesNoToken(t *testing.T) {
	table{
		"an empty variable comes first":  {"A=\n" + model + "\n", "MODEL"},
		"base64 ends its line":           {b64(rotating+"\n\n\n") + "\nand so on", "ROTATING encoded"},
		"a token is a key with no value": {bot + "=\nOTHER=1\n", "BOT"},
		"a mail escapes its hyphens":     {strings.ReplaceAll(bot, "-", "=2D"), "BOT encoded"},
		"a mail has an ellipsis":         {"xoxb-12=E2=80=A6", "xoxb-12 masked"},
	}.run(t)
}
